package observations

import (
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/monro/monro/cmd/monro/internal/tabular/cellparse"
	"github.com/monro/monro/cmd/monro/internal/tabular/records"
)

// byShape takes the last line above the first row of data, not counting units. A
// line right under one of its own shape may be a row gone wrong, and is left to be one.
func (s *search) byShape() (head, error) {
	var above head
	var below []records.Line
	for range maxTitleLines {
		line, err := s.next()
		if errors.Is(err, io.EOF) && above.heading != nil {
			break
		} else if err != nil {
			return head{}, err
		}
		h := s.split(line)
		hasNumber := slices.ContainsFunc(h.heading, cellparse.IsNumber)
		fits := len(above.heading) > 1 && above.hasData(line)
		if !isName(records.FirstText(h.heading)) || hasNumber && (fits || len(s.wanted()) > 0) {
			if above.heading == nil || len(above.heading) == 1 && len(h.heading) > 1 && !s.isOneNumber(line) {
				s.lines.Unread(line)
				return s.headless(line), nil
			}
			below = append(below, line)
			break
		}
		if above.heading != nil && isUnits(h.heading) || len(h.heading) == len(above.heading) && line.Number == above.line+len(below)+1 {
			below = append(below, line)
		} else {
			above, below = h, nil
		}
	}
	s.lines.Unread(below...)
	return above, nil
}

// isOneNumber reports whether a line is the only value of its row, as "21,5" may be.
func (s *search) isOneNumber(line records.Line) bool {
	return s.Width == 1 && cellparse.IsNumber(strings.TrimSpace(line.Text)) &&
		!slices.ContainsFunc(s.wanted(), func(column string) bool { return column != "1" })
}

// headless finds the separator from a row of data. Here a comma parts cells unless --decimal says otherwise.
func (s *search) headless(line records.Line) head {
	separator := s.split(line).separator
	switch {
	case s.Separator != 0:
	case s.Decimal != 0 && !s.Wide && s.isOneNumber(line):
		separator = records.None
	case separator == ',' && s.Decimal == cellparse.Comma && !strings.Contains(line.Text, `"`),
		separator == records.None && strings.Contains(strings.TrimSpace(line.Text), " "):
		separator = records.Spaces
	case separator == records.None:
		separator = ','
	}
	first, _ := separator.Split(nil, line.Text)
	return head{separator: separator, line: line.Number, first: first}
}
