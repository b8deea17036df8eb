package readings

import (
	"bufio"
	"bytes"
	"io"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const maxLineBytes = 1 << 20

// decode returns the input as UTF-8 with "\n" line ends. It never waits for more
// input than it needs, so a line of a live pipe comes through at once.
func decode(input io.Reader) io.Reader {
	buffered := bufio.NewReader(input)
	// Looking for a byte-order mark takes three bytes, and a first line may have two.
	if first, _ := buffered.Peek(1); len(first) == 1 && first[0] >= 0xEF {
		return &lineEnds{source: transform.NewReader(buffered, unicode.BOMOverride(transform.Nop))}
	}
	return &lineEnds{source: buffered}
}

// lineEnds turns "\r\n" and "\r" into "\n", and stops at what is not lines of text.
type lineEnds struct {
	source      io.Reader
	afterReturn bool
	// lines is how many have ended, and length that of the one after them.
	lines, length int
	err           error
}

func (l *lineEnds) Read(p []byte) (int, error) {
	if l.err != nil {
		return 0, l.err
	}
	n, err := l.source.Read(p)
	text := p[:0]
	for _, c := range p[:n] {
		secondHalf := l.afterReturn && c == '\n'
		l.afterReturn = c == '\r'
		switch {
		case secondHalf:
			continue
		case c == '\r' || c == '\n':
			c, l.lines, l.length = '\n', l.lines+1, 0
		case c == 0:
			l.err = lineErrorf(l.lines+1, "this is not text: it is compressed, a spreadsheet, or UTF-16 without a byte-order mark; save it as CSV in UTF-8")
		case l.length == maxLineBytes:
			l.err = lineErrorf(l.lines+1, "the line is longer than %d bytes; want one observation per line", maxLineBytes)
		default:
			l.length++
		}
		if l.err != nil {
			return len(text), l.err
		}
		text = append(text, c)
	}
	return len(text), err
}

// sniff finds the separator of cells from the first line that is not blank, and
// returns the text whole again. Commas come last: they also occur inside the
// cells of files that have another separator.
func sniff(text io.Reader) (separator rune, whole io.Reader, err error) {
	buffered := bufio.NewReader(text)
	var line, blank []byte
	for err == nil && len(bytes.TrimSpace(line)) == 0 {
		blank = append(blank, line...)
		line, err = buffered.ReadBytes('\n')
	}
	whole = bytes.NewReader(append(blank, line...))
	switch err {
	case nil:
		whole = io.MultiReader(whole, buffered)
	case io.EOF: // and a terminal would not say so twice
	default:
		return 0, nil, err
	}
	var unquoted []byte
	for i, part := range bytes.Split(line, []byte{'"'}) {
		if i%2 == 0 {
			unquoted = append(unquoted, part...)
		}
	}
	for _, separator := range "\t;" {
		if bytes.ContainsRune(unquoted, separator) {
			return separator, whole, nil
		}
	}
	return ',', whole, nil
}
