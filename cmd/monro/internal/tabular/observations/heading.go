package observations

import (
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/monro/monro/cmd/monro/internal/tabular/records"
)

const (
	// maxTitleLines is how far down a heading is looked for.
	maxTitleLines = 200
	// dataLines in a row end the search for a heading that is not there.
	dataLines = 5
)

// A head is the top of a separated table.
type head struct {
	separator records.Separator
	// heading is nil if there is none; line is its line, or else the first row's.
	heading []string
	line    int
	// first is the first row of a table without a heading.
	first []string
}

// A search reads up to the first row of data, and no further: a pipe may be slow.
type search struct {
	*Options
	lines *records.Lines
	// names are the wanted columns that only a heading can locate.
	names []string
	// seen are the lines so far, which are read again if the input turns out to be JSON.
	seen []records.Line
}

// errJSON ends a search that has come upon a JSON object. It leaves the lines at the top.
var errJSON = errors.New("the input is JSON Lines")

var (
	jsonObject = regexp.MustCompile(`^\s*\{\s*("|\}|$)`)
	tightComma = regexp.MustCompile(`,\S`)
	jsonArray  = regexp.MustCompile(`^\s*\[\s*(\{|$)`)
)

// findHead leaves the lines at the first one under the heading.
func findHead(lines *records.Lines, options *Options) (head, error) {
	s := search{Options: options, lines: lines, names: slices.DeleteFunc(options.wanted(), isPlace)}
	if s.HeadingLine > 0 {
		return s.atLine()
	}
	first, err := s.next()
	if err != nil {
		return head{}, err
	}
	lines.Unread(first)
	s.seen = s.seen[:len(s.seen)-1]
	cells := s.split(first).heading
	// Features need no heading: bare numbers are in their order.
	onlyFeatures := len(s.Columns) == 0 && len(s.names) == len(s.Features)
	switch {
	case s.HeadingLine == NoHeading, onlyFeatures && !slices.ContainsFunc(cells, isName):
		return s.headless(first), nil
	case len(s.names) > 0:
		return s.byNames()
	}
	return s.byShape()
}

// next returns the next row that has text, and obeys a spreadsheet's "sep=" line.
func (s *search) next() (records.Line, error) {
	for {
		line, err := s.lines.Next()
		if err != nil {
			return line, err
		}
		switch s.seen = append(s.seen[:min(len(s.seen), maxTitleLines)], line); {
		case s.HeadingLine > 0:
		case jsonArray.MatchString(line.Text):
			return line, records.Errorf(line.Number, "this is a JSON array; want one object on each line, as jq -c '.[]' writes")
		case jsonObject.MatchString(line.Text):
			s.lines.Unread(s.seen...)
			return line, errJSON
		}
		if text := strings.ReplaceAll(line.Text, `"`, ""); len(text) > len("sep=") && strings.EqualFold(text[:len("sep=")], "sep=") {
			if s.Separator == 0 {
				s.Separator = records.Separator(text[len("sep=")])
			}
		} else if strings.Trim(text, " \t;,|") != "" {
			return s.lines.Whole(line, s.separators()...)
		}
	}
}

func (s *search) separators() []records.Separator {
	if s.Separator != 0 {
		return []records.Separator{s.Separator}
	}
	return records.Separators
}

// split takes a line for a heading: with the first separator that shows all the names, or else that parts it at all.
func (s *search) split(line records.Line) head {
	best := head{separator: records.None, heading: []string{strings.TrimSpace(line.Text)}, line: line.Number}
	for _, separator := range s.separators() {
		cells, err := separator.Split(nil, line.Text)
		if err != nil {
			continue
		}
		h := head{separator: separator, heading: cells, line: line.Number}
		if len(cells) == 1 && s.Separator == 0 {
			h.separator = records.None
		}
		// "x,y" is two columns, even to somebody who asks for it by that name. "Room, °C" can be one.
		isList := h.separator == records.None && s.Separator == 0 && tightComma.MatchString(cells[0])
		if len(s.names) > 0 && s.found(cells) == len(s.names) && !isList {
			return h
		} else if len(best.heading) == 1 {
			best = h
		}
	}
	return best
}

func (s *search) found(cells []string) (count int) {
	for _, name := range s.names {
		if slices.ContainsFunc(cells, func(cell string) bool { return isNamed(cell, name) }) {
			count++
		}
	}
	return count
}

func (s *search) atLine() (head, error) {
	for {
		line, err := s.next()
		if errors.Is(err, io.EOF) || err == nil && line.Number > s.HeadingLine {
			return head{}, records.Errorf(s.HeadingLine, "--header-line says that the heading is here, but no row begins here")
		} else if err != nil || line.Number == s.HeadingLine {
			return s.split(line), err
		}
	}
}

// byNames takes the last line above the data that has all the names: a title may
// have them too. Failing that, it returns the likeliest heading, for an error to list.
func (s *search) byNames() (head, error) {
	var best head
	var below []records.Line
	most, inData := 0, 0
	for range maxTitleLines {
		line, err := s.next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return head{}, err
		}
		h := s.split(line)
		found := s.found(h.heading)
		if found == len(s.names) || found > most || best.heading == nil ||
			found == most && !slices.ContainsFunc(h.heading, isData) && len(h.heading) >= len(best.heading) && most < len(s.names) {
			best, most, below, inData = h, found, nil, 0
			continue
		}
		below = append(below, line)
		if most == len(s.names) && best.hasData(line) {
			break
		} else if !isData(records.FirstText(h.heading)) {
			inData = 0
		} else if inData++; inData == dataLines {
			break
		}
	}
	if most == 0 && !slices.ContainsFunc(best.heading, isName) {
		return head{}, records.Errorf(best.line, "there is no heading to find %s in; put names on the first line, or give the column's place, such as 2", records.Quote(s.names[0]))
	}
	s.lines.Unread(below...)
	return best, nil
}

// hasData reports whether a line could be a row under this heading.
func (h head) hasData(line records.Line) bool {
	cells, _ := h.separator.Split(nil, line.Text)
	return len(cells) >= len(named(h.heading)) && slices.ContainsFunc(cells, isData)
}

// named drops the empty cells that a separator at the end of a line makes.
func named(cells []string) []string {
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}
