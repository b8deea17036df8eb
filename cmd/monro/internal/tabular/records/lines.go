package records

import (
	"errors"
	"io"
	"slices"
	"strings"

	"golang.org/x/text/encoding"
)

const (
	maxLineBytes = 1 << 20
	blockBytes   = 64 << 10
)

// A Line is text without its line end.
type Line struct {
	Number int
	Text   string
}

// Lines reads lines that end in "\n", "\r\n" or "\r", each as soon as it has ended.
type Lines struct {
	text io.Reader
	// pending is what has been read and not returned. Lines and cells are parts
	// of it, so there is one allocation to a block and none to a row.
	pending     string
	block       []byte
	afterReturn bool
	number      int
	unread      []Line
	err         error
}

// NewLines waits for the first bytes of the input. The encoding may be nil.
func NewLines(input io.Reader, given encoding.Encoding) (*Lines, error) {
	text, err := decode(&finalReader{input: input}, given)
	return &Lines{text: text, block: make([]byte, blockBytes)}, err
}

// Unread has the given lines come next.
func (l *Lines) Unread(lines ...Line) { l.unread = slices.Concat(lines, l.unread) }

// Ready reports whether a line with text is at hand, with no wait for input.
func (l *Lines) Ready() bool {
	return len(l.unread) > 0 || strings.ContainsAny(strings.TrimLeft(l.pending, " \t\r\n"), "\r\n")
}

// Next returns the next line that has text, or [io.EOF].
func (l *Lines) Next() (Line, error) {
	for {
		line, err := l.nextRaw()
		// DOS ends a file with Ctrl-Z, and a table copied from Markdown has a fence.
		if text := strings.TrimSpace(line.Text); err != nil || text != "" && text != "\x1a" && !strings.HasPrefix(text, "```") {
			return line, err
		}
	}
}

func (l *Lines) nextRaw() (Line, error) {
	if len(l.unread) > 0 {
		line := l.unread[0]
		l.unread = l.unread[1:]
		return line, nil
	}
	for end := 0; ; l.fill() {
		if l.afterReturn && l.pending != "" {
			l.pending, l.afterReturn = strings.TrimPrefix(l.pending, "\n"), false
		}
		for ; end < len(l.pending); end++ {
			if c := l.pending[end]; c == '\n' || c == '\r' {
				l.afterReturn = c == '\r'
				return l.cut(end, end+1), nil
			} else if c == 0 {
				return Line{}, Errorf(l.number+1, "this is not text, since it has a zero byte; want CSV or JSON Lines, plain or in gzip")
			}
		}
		switch {
		case end > maxLineBytes:
			return Line{}, Errorf(l.number+1, "the line is longer than %d bytes; want one row per line", maxLineBytes)
		case end > 0 && errors.Is(l.err, io.EOF):
			return l.cut(end, end), nil
		case l.err != nil: // half a line before a failure is no line
			return Line{}, l.err
		}
	}
}

func (l *Lines) cut(end, next int) Line {
	l.number++
	// Files that were joined have a byte-order mark wherever one began.
	line := Line{l.number, strings.TrimPrefix(l.pending[:end], "\ufeff")}
	l.pending = l.pending[next:]
	return line
}

func (l *Lines) fill() {
	var n int
	n, l.err = l.text.Read(l.block)
	l.pending += string(l.block[:n])
}
