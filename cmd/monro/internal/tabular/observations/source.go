package observations

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/monro/monro/cmd/monro/internal/tabular/cellparse"
	"github.com/monro/monro/cmd/monro/internal/tabular/records"
)

// A source is one pass over a table's rows of data.
type source struct {
	*layout
	lines *records.Lines
	// One of objects and separated is set.
	objects   *records.Objects
	separated *records.Separated
	head      head
	// rows counts those seen, and cells is how many the first had.
	rows, cells int
	unitsLine   int
	// labelsAreData says that a label such as "total" marks no summary here.
	labelsAreData bool
}

// openSource reads as far as the first row of data. It is [io.EOF] for input without text.
func openSource(input io.Reader, options Options) (*source, error) {
	lines, err := records.NewLines(input, options.Encoding)
	if err != nil {
		return nil, err
	}
	s := &source{lines: lines}
	if s.head, err = findHead(lines, &options); errors.Is(err, errJSON) {
		wanted := options.wanted()
		s.objects = &records.Objects{Lines: lines, Wanted: func(path string) bool {
			return len(options.Columns) == 0 || slices.ContainsFunc(wanted, func(name string) bool { return isNamed(path, name) })
		}}
		s.layout, err = layoutOf(nil, 0, true, &options)
		return s, err
	} else if err != nil {
		return nil, err
	}
	s.separated = &records.Separated{Lines: lines, Separator: s.head.separator}
	columns := len(named(s.head.heading))
	if s.head.heading == nil {
		// An empty cell at the end of the first row may be a missing value.
		needed := options.Width
		for _, column := range options.wanted() {
			at, _ := place(column)
			needed = max(needed, at+1)
		}
		columns = max(len(named(s.head.first)), min(needed, len(s.head.first)))
	}
	if s.layout, err = layoutOf(s.head.heading, columns, false, &options); err != nil {
		return nil, records.AtLine(s.head.line, err)
	}
	return s, nil
}

// next returns the next row, or [io.EOF]. One that is not laid out like the others has a flaw.
func (s *source) next() (*records.Record, error) {
	if s.objects != nil {
		return s.nextObject()
	}
	for {
		record, err := s.separated.Next()
		switch {
		case err != nil:
			return nil, err
		case record.Flaw != nil:
		case slices.Equal(record.Cells, s.heading) && slices.ContainsFunc(s.heading, isName): // files that were joined
			continue
		case s.rows == 0 && s.heading != nil && s.unitsLine == 0 && s.hasUnits(record):
			s.unitsLine = record.Line
			continue
		case s.rows == 1 && s.heading == nil && s.HeadingLine != NoHeading && s.firstWasNoRow(record):
			return nil, records.Errorf(s.head.line, "%s could be a heading, a title or data; give --header-line, with 0 if there is no heading", listed(s.head.first))
		default:
			record.Flaw = s.check(record.Cells)
		}
		s.rows++
		return record, nil
	}
}

func (s *source) nextObject() (*records.Record, error) {
	record, err := s.objects.Next()
	if errors.Is(err, io.EOF) && len(s.unseen) > 0 {
		return nil, fmt.Errorf("no line has the field %s; there is %s", records.Quote(s.unseen[0]), listed(s.heading))
	} else if err != nil {
		return nil, err
	}
	if heading := s.objects.Heading; len(heading) > s.columns {
		grown, err := layoutOf(heading, len(heading), true, s.Options)
		if err != nil {
			return nil, records.AtLine(record.Line, err)
		}
		s.layout = grown
	}
	s.rows++
	return record, nil
}

// hasUnits reports whether a row has units, and nothing else, where values should be.
func (s *source) hasUnits(record *records.Record) bool {
	return isUnits(record.Cells) && !slices.ContainsFunc(s.values, func(at int) bool {
		return isName(record.Cell(at)) && !unit.MatchString(record.Cell(at))
	}) && (s.name == absent || record.Cell(s.name) == "" || unit.MatchString(record.Cell(s.name)))
}

// firstWasNoRow reports whether the first row has a word where the second has data, in a
// column that is not read. The empty heading of a column of row numbers counts as one.
func (s *source) firstWasNoRow(second *records.Record) bool {
	for at, cell := range s.head.first {
		if at != s.name && !slices.Contains(s.values, at) && (isName(cell) || at == 0 && cell == "") && isData(second.Cell(at)) {
			return true
		}
	}
	return false
}

// check refuses a row that is not laid out as the first one was, or that sums up others.
func (s *source) check(cells []string) error {
	filled := len(named(cells))
	if s.cells == 0 && len(cells) >= s.columns && filled <= s.columns {
		s.cells = len(cells)
	}
	if filled > s.columns || len(cells) != s.cells && len(cells) != s.columns && len(cells) != len(s.heading) {
		return s.misfit(len(cells))
	}
	for _, at := range s.unnamed {
		if cells[at] != "" {
			return fmt.Errorf("%s is in a column with no name; choose among %s with %s", records.Quote(cells[at]), listed(s.heading), s.ColumnFlag)
		}
	}
	// Where the first row has such a label, it is a category and sums nothing up.
	if label, found := summaryLabel(cells); found && s.rows == 0 {
		s.labelsAreData = true
	} else if found && !s.labelsAreData && (s.name == absent || cells[s.name] != label) {
		return fmt.Errorf("the row that begins %s looks like a summary of others, not an observation; remove it", records.Quote(label))
	}
	return nil
}

func (s *source) misfit(cells int) error {
	switch {
	case s.heading == nil && len(s.wanted()) == 0 && !s.Wide:
		return s.wrongWidth(cells)
	case s.heading == nil:
		return fmt.Errorf("the row has %d cells and the first row %d", cells, s.columns)
	case cells > s.columns:
		return fmt.Errorf("the row has %d cells and the heading %d; put a number that has a comma in it between quotes", cells, s.columns)
	}
	return fmt.Errorf("the row has only %d of the heading's %d cells", cells, s.columns)
}

// timeCell returns a row's time, with its date and its clock joined if they are apart.
func (s *source) timeCell(record *records.Record) string {
	cell := record.Cell(s.times[0])
	for _, at := range s.times[1:] {
		if cellparse.IsMissing(cell) || cellparse.IsMissing(record.Cell(at)) {
			return ""
		}
		cell += " " + record.Cell(at)
	}
	return cell
}

// pointIsUsual reports whether this is a form in which programs write 1.234 and
// mean it, and not one that spreadsheets use where a comma marks decimals.
func (s *source) pointIsUsual() bool {
	return s.head.separator != ';' && s.head.separator != '\t'
}
