// Package render formats what the command line prints: tables for people, and
// JSON for programs.
package render

import (
	"io"
	"os"
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/term"
)

// Text escapes whatever a terminal would obey rather than show: control
// characters, marks that reorder text, and bytes that are not UTF-8.
func Text(s string) string {
	var text strings.Builder
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		if r == utf8.RuneError && size == 1 || unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp) {
			text.WriteString(strings.Trim(strconv.QuoteToASCII(s[:size]), `"`))
		} else {
			text.WriteString(s[:size])
		}
		s = s[size:]
	}
	return text.String()
}

var plainWord = regexp.MustCompile(`^[\pL\pN_/.:@%+=,-]+$`)

// Word quotes s, if need be, for a command that a user may paste into a shell.
func Word(s string) string {
	if plainWord.MatchString(s) {
		return s
	}
	return "'" + strings.ReplaceAll(Text(s), "'", `'\''`) + "'"
}

// Wrap breaks a paragraph into lines of at most width characters, where it can.
func Wrap(paragraph string, width int) []string {
	var lines []string
	for word := range strings.FieldsSeq(paragraph) {
		if last := len(lines) - 1; last >= 0 && utf8.RuneCountInString(lines[last]+" "+word) <= width {
			lines[last] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	return lines
}

// Terminal reports whether stream is a terminal that can redraw, and its size.
func Terminal(stream io.Writer) (columns, rows int, ok bool) {
	file, ok := stream.(*os.File)
	if !ok || os.Getenv("TERM") == "dumb" {
		return 0, 0, false
	}
	columns, rows, err := term.GetSize(int(file.Fd()))
	return columns, rows, err == nil
}
