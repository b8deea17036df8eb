package readings

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// A layout says where in a row its observation is.
type layout struct {
	// heading is nil for bare numbers.
	heading []string
	cells   int
	values  []int
	// time is -1 if observations have none.
	time int
	// unnamed are the columns that were passed over, unasked, for having no name.
	unnamed []int
}

// layoutOf works out the layout from the first row. If the layout has a
// heading, that row was it.
func layoutOf(first []string, options Options) (*layout, error) {
	l := &layout{cells: len(first), time: -1}
	named := len(options.Columns) > 0 || options.TimeColumn != ""
	switch {
	case slices.ContainsFunc(first, isName), named && slices.ContainsFunc(first, hasWord):
		l.heading = slices.Clone(first)
	case named:
		return nil, errors.New("there is no heading to find columns in; put their names on the first line")
	default:
		l.cells = options.Width
		for i := range options.Width {
			l.values = append(l.values, i)
		}
		return l, nil
	}

	var err error
	if options.TimeColumn != "" {
		if l.time, err = l.find(options.TimeColumn); err != nil {
			return nil, err
		}
	}
	names := options.Columns
	if len(names) == 0 {
		names = options.Features
	}
	for _, name := range names {
		at, err := l.find(name)
		if err != nil {
			return nil, err
		}
		l.values = append(l.values, at)
	}
	if len(l.values) < options.Width {
		return l, l.takeAll(options.Width)
	}
	return l, nil
}

// takeAll uses every named column but the time, if that makes an observation.
func (l *layout) takeAll(width int) error {
	features := len(l.values)
	for i, cell := range l.heading {
		if !isName(cell) && cell != "" {
			return fmt.Errorf("%s could be a heading or data; name the columns on the first line, and choose with --column", l.listed())
		}
		if cell == "" {
			l.unnamed = append(l.unnamed, i)
		} else if i != l.time && !slices.Contains(l.values, i) {
			l.values = append(l.values, i)
		}
	}
	if len(l.values) != width && features > 0 {
		return fmt.Errorf("the columns are %s; name the target with --target", l.listed())
	} else if len(l.values) != width {
		return fmt.Errorf("the columns are %s; choose %d with --column", l.listed(), width)
	}
	return nil
}

// find locates a column by its exact name, or else whatever its case.
func (l *layout) find(name string) (int, error) {
	name = strings.TrimSpace(name)
	for _, matches := range []func(string) bool{
		func(cell string) bool { return cell == name },
		func(cell string) bool { return strings.EqualFold(cell, name) },
	} {
		at := slices.IndexFunc(l.heading, matches)
		if at >= 0 && slices.ContainsFunc(l.heading[at+1:], matches) {
			return 0, fmt.Errorf("more than one column is named %s; rename one", quote(name))
		} else if at >= 0 {
			return at, nil
		}
	}
	return 0, fmt.Errorf("no column is named %s; the heading, which must be the first row, has %s", quote(name), l.listed())
}

func (l *layout) listed() string {
	const most = 12
	var names []string
	for _, cell := range l.heading[:min(most, len(l.heading))] {
		names = append(names, quote(cell))
	}
	if len(l.heading) > most {
		names = append(names, fmt.Sprintf("and %d more", len(l.heading)-most))
	}
	return strings.Join(names, ", ")
}

// check refuses a row that is not laid out as the first one was.
func (l *layout) check(cells []string) error {
	if len(cells) != l.cells {
		return l.misfit(len(cells))
	}
	for _, at := range l.unnamed {
		if cells[at] != "" {
			return fmt.Errorf("%s is in a column with no name; choose among %s with --column", quote(cells[at]), l.listed())
		}
	}
	return nil
}

// misfit explains a row with the wrong number of cells.
func (l *layout) misfit(cells int) error {
	switch {
	case l.heading != nil && cells > l.cells:
		return fmt.Errorf("the row has %d cells and the heading %d; if a number has a comma in it, write it like 1234.5", cells, l.cells)
	case l.heading != nil:
		return fmt.Errorf("the row has only %d of the heading's %d cells", cells, l.cells)
	}
	return fmt.Errorf("the row has width %d and the estimator width %d; "+
		"want one observation per line with numbers like 1234.5, or a heading and --column", cells, l.cells)
}

// hasWord reports whether a cell has letters that are no part of a number or a marker.
func hasWord(cell string) bool {
	return strings.ContainsFunc(cell, unicode.IsLetter) && !isNumber(cell) && !isMissing(cell)
}

// isName reports whether a cell is surely a heading, and no mistyped value such as "21.5 C".
func isName(cell string) bool {
	digit := strings.IndexFunc(cell, unicode.IsDigit)
	return hasWord(cell) && (digit < 0 || strings.IndexFunc(cell, unicode.IsLetter) < digit)
}
