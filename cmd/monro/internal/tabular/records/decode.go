package records

import (
	"bufio"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// FindEncoding looks an encoding up by its name on the web or with IANA.
func FindEncoding(name string) (encoding.Encoding, error) {
	if found, err := htmlindex.Get(name); err == nil {
		return found, nil
	}
	if found, err := ianaindex.IANA.Encoding(name); err == nil && found != nil {
		return found, nil
	}
	return nil, errors.New("want one such as windows-1252, latin2, cp850, macintosh, shift_jis or gbk")
}

// byteOrderMarks has UTF-32 first, since one of its marks begins like UTF-16's.
var byteOrderMarks = []struct {
	mark     string
	encoding encoding.Encoding
}{
	{"\xff\xfe\x00\x00", utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)},
	{"\x00\x00\xfe\xff", utf32.UTF32(utf32.BigEndian, utf32.UseBOM)},
	{"\xff\xfe", unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)},
	{"\xfe\xff", unicode.UTF16(unicode.BigEndian, unicode.UseBOM)},
	{"\xef\xbb\xbf", nil},
}

// decode unpacks the input and converts it to UTF-8. A byte-order mark overrules
// the given encoding. With neither, bytes pass unchanged: digits and separators
// are the same in every code page.
func decode(input io.Reader, given encoding.Encoding) (io.Reader, error) {
	text := bufio.NewReader(input)
	if begins(text, "\x1f\x8b") {
		unpacked, err := gzip.NewReader(text)
		if err != nil {
			return nil, explainGzip(err)
		}
		text = bufio.NewReader(gzipReader{unpacked})
	}
	if begins(text, "PK\x03\x04") || begins(text, "\xd0\xcf\x11\xe0") {
		return nil, errors.New("this is a spreadsheet or a zip archive, not text; save it as CSV, or unpack it")
	}
	if found := encodingOf(text, given); found != nil {
		return found.NewDecoder().Reader(text), nil
	}
	return text, nil
}

func encodingOf(text *bufio.Reader, given encoding.Encoding) encoding.Encoding {
	for _, known := range byteOrderMarks {
		if begins(text, known.mark) {
			return known.encoding
		}
	}
	// UTF-16 without a mark shows in the zero half of its first character.
	switch first, _ := text.Peek(2); {
	case given != nil || len(first) < 2:
	case first[0] != 0 && first[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case first[0] == 0 && first[1] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return given
}

// begins waits for no more bytes than it needs, so that a live pipe's first line is not held up.
func begins(text *bufio.Reader, prefix string) bool {
	for n := 1; n <= len(prefix); n++ {
		if first, err := text.Peek(n); err != nil || !strings.HasPrefix(prefix, string(first)) {
			return false
		}
	}
	return true
}

type gzipReader struct{ io.Reader }

func (g gzipReader) Read(p []byte) (int, error) {
	n, err := g.Reader.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = explainGzip(err)
	}
	return n, err
}

func explainGzip(err error) error {
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New("the gzip data is cut short; copy the file again")
	}
	return fmt.Errorf("unpacking gzip: %w", err)
}

// A finalReader repeats its first error. A terminal would say "end of input" only once.
type finalReader struct {
	input io.Reader
	err   error
}

func (f *finalReader) Read(p []byte) (n int, err error) {
	if f.err == nil {
		n, f.err = f.input.Read(p)
	}
	return n, f.err
}
