package records

import (
	"errors"
	"io"
	"strings"
)

// A Separator stands between the cells of a line. Zero means that it is not known.
type Separator byte

// The separators that have a meaning of their own.
const (
	// Spaces is any run of blanks.
	Spaces Separator = ' '
	// None makes each line one cell.
	None Separator = '\n'
)

// Separators are those that are looked for. Commas come late: they also occur
// inside the cells of files that have another separator.
var Separators = []Separator{'\t', ';', ',', '|'}

// maxQuotedLines is how many lines a row may span.
const maxQuotedLines = 200

var (
	errOpenQuote  = errors.New(`a quote is never closed; put a cell that has a " between quotes, and double that one`)
	errAfterQuote = errors.New(`there is text after a closing quote; put a cell that has a " between quotes, and double that one`)
)

// Split appends the cells of a line, trimmed and unquoted as in RFC 4180.
func (s Separator) Split(cells []string, line string) ([]string, error) {
	if s == Spaces {
		line = strings.TrimSpace(strings.ReplaceAll(line, "\t", " "))
	}
	for more := true; more; {
		for line != "" && line[0] == ' ' {
			line = line[1:]
		}
		var cell, after string
		if line == "" || line[0] != '"' {
			cell, line, more = s.cut(line)
		} else if end := closingQuote(line); end < 0 {
			return cells, errOpenQuote
		} else {
			cell = strings.ReplaceAll(line[1:end], `""`, `"`)
			if after, line, more = s.cut(line[end+1:]); strings.TrimSpace(after) != "" {
				return cells, errAfterQuote
			}
		}
		cells = append(cells, strings.TrimSpace(cell))
	}
	return cells, nil
}

func (s Separator) cut(text string) (before, after string, found bool) {
	if at := strings.IndexByte(text, byte(s)); at >= 0 {
		return text[:at], text[at+1:], true
	}
	return text, "", false
}

// closingQuote finds the end of the quoted cell with which text begins, or is -1.
func closingQuote(text string) int {
	for at := 1; at < len(text); at++ {
		if text[at] != '"' {
			continue
		} else if !strings.HasPrefix(text[at+1:], `"`) {
			return at
		}
		at++
	}
	return -1
}

// Whole joins to a line those that its quoted cells run on into. If a quote is
// never closed, it returns the line alone. The first separator that fits decides.
func (l *Lines) Whole(line Line, separators ...Separator) (Line, error) {
	isOpen := func(text string) bool {
		for _, s := range separators {
			if cells, err := s.Split(nil, text); errors.Is(err, errOpenQuote) || err == nil && len(cells) > 1 {
				return err != nil
			}
		}
		return false
	}
	whole := line
	var joined []Line
	for isOpen(whole.Text) {
		if len(joined) == maxQuotedLines || len(whole.Text) > maxLineBytes {
			l.Unread(joined...)
			return line, nil
		}
		next, err := l.nextRaw()
		if errors.Is(err, io.EOF) {
			l.Unread(joined...)
			return line, nil
		} else if err != nil {
			return line, err
		}
		joined, whole.Text = append(joined, next), whole.Text+"\n"+next.Text
	}
	return whole, nil
}

// Separated reads the rows of CSV and its relatives.
type Separated struct {
	Lines     *Lines
	Separator Separator
	record    Record
}

// Next returns the next row that has a cell that is not empty, or [io.EOF].
func (s *Separated) Next() (*Record, error) {
	for r := &s.record; ; {
		line, err := s.Lines.Next()
		if err != nil {
			return nil, err
		}
		r.Line = line.Number
		if r.Cells, r.Flaw = s.Separator.Split(r.Cells[:0], line.Text); errors.Is(r.Flaw, errOpenQuote) {
			if line, err = s.Lines.Whole(line, s.Separator); err != nil {
				return nil, err
			}
			r.Cells, r.Flaw = s.Separator.Split(r.Cells[:0], line.Text)
		}
		// Two stray quotes would take the rows between them along, unseen, if this were skipped.
		if r.Flaw != nil && strings.Contains(line.Text, "\n") {
			return nil, AtLine(r.Line, r.Flaw)
		}
		if r.Flaw != nil || FirstText(r.Cells) != "" {
			return r, nil
		}
	}
}

// FirstText returns the first cell that is not empty.
func FirstText(cells []string) string {
	for _, cell := range cells {
		if cell != "" {
			return cell
		}
	}
	return ""
}
