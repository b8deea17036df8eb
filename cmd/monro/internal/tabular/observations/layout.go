package observations

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/monro/monro/cmd/monro/internal/tabular/cellparse"
	"github.com/monro/monro/cmd/monro/internal/tabular/records"
)

// absent is the place of a column that was not asked for, or of a JSON field not seen yet.
const absent = -1

// A layout says where in a row its observations are.
type layout struct {
	*Options
	// heading is nil if there is none, and columns is how many there are.
	heading []string
	columns int
	// growing says that the heading is that of JSON Lines.
	growing bool

	values, times []int
	name          int
	// series has a name for each of values, if the table is wide.
	series []string
	// inferred are the values' headings, if the user did not choose them.
	inferred []string
	// unnamed are the columns that were passed over, unasked, for having no name.
	unnamed []int
	// unseen are the JSON fields that are asked for and have not turned up.
	unseen []string
}

func layoutOf(heading []string, columns int, growing bool, options *Options) (*layout, error) {
	l := &layout{Options: options, heading: heading, columns: columns, growing: growing, name: absent}
	var err error
	if l.times, err = l.findAll(l.TimeColumns); err != nil {
		return nil, err
	}
	if l.NameColumn != "" {
		if l.name, err = l.find(l.NameColumn); err != nil {
			return nil, err
		}
	}
	if heading != nil || growing || len(l.Columns) > 0 {
		if l.values, err = l.findAll(l.valueColumns()); err != nil {
			return nil, err
		}
	}
	if len(l.values) < l.Width && len(l.unseen) == 0 {
		err = l.takeTheRest()
	}
	if err == nil && l.Wide {
		err = l.nameSeries()
	}
	return l, err
}

func (l *layout) findAll(columns []string) (places []int, err error) {
	places = make([]int, len(columns))
	for i, column := range columns {
		if places[i], err = l.find(column); err != nil {
			return nil, err
		}
	}
	return places, nil
}

func (l *layout) find(column string) (int, error) {
	at, err := findName(l.heading, column)
	if err != nil || at >= 0 {
		return at, err
	}
	at, isPlace := place(column)
	switch {
	case l.growing:
		l.unseen = append(l.unseen, column)
		return absent, nil
	case isPlace && at < l.columns:
		return at, nil
	case isPlace && l.columns == 1:
		return 0, fmt.Errorf("there is no column %s, since no separator was found; give --separator, such as space", column)
	case isPlace:
		return 0, fmt.Errorf("there is no column %s; the last is column %d", column, l.columns)
	case l.heading == nil:
		return 0, fmt.Errorf("there is no heading to find %s in; give the column's place, such as 2", records.Quote(column))
	}
	return 0, noSuchColumn(column, l.heading)
}

// takeTheRest uses every column that has no other part, if that makes an observation.
func (l *layout) takeTheRest() error {
	features := len(l.values)
	for at := range l.columns {
		switch {
		case at == l.name || slices.Contains(l.times, at) || slices.Contains(l.values[:features], at):
		case l.heading != nil && l.heading[at] == "":
			l.unnamed = append(l.unnamed, at)
		case l.heading != nil && !l.growing && l.HeadingLine == 0 && len(l.wanted()) == 0 && cellparse.IsNumber(l.heading[at]):
			return fmt.Errorf("%s could be a heading or data; give --header-line, with 0 if there is no heading", listed(l.heading))
		default:
			l.values = append(l.values, at)
		}
	}
	switch {
	case len(l.values) == l.Width, l.Wide && len(l.values) > 0, l.growing && len(l.values) < l.Width:
	case l.heading == nil:
		return l.wrongWidth(len(l.values))
	case features > 0:
		return fmt.Errorf("the columns are %s; name the target with --target", listed(l.heading))
	default:
		return fmt.Errorf("the columns are %s; choose %d with %s", listed(l.heading), l.Width, l.ColumnFlag)
	}
	if l.heading != nil && !l.Wide {
		for _, at := range l.values {
			l.inferred = append(l.inferred, l.heading[at])
		}
	}
	for len(l.values) < l.Width && !l.Wide {
		l.values = append(l.values, absent)
	}
	return nil
}

func (l *layout) wrongWidth(cells int) error {
	return fmt.Errorf("the row has width %d and the estimator width %d; choose with %s, or give --decimal if a comma or a space is part of a number",
		cells, l.Width, l.ColumnFlag)
}

// nameSeries names each column as the user did, or else as the heading does, in one segment.
func (l *layout) nameSeries() error {
	taken := map[string]bool{}
	for i, at := range l.values {
		name := strconv.Itoa(at + 1)
		if len(l.Columns) > 0 && (l.growing || !isPlace(l.Columns[i])) {
			name = strings.TrimSpace(l.Columns[i])
		} else if l.heading != nil && l.heading[at] != "" {
			name = l.heading[at]
		}
		name = strings.ReplaceAll(strings.Join(strings.Fields(name), " "), "/", "%2F")
		if err := checkSeries(name); err != nil {
			return err
		} else if taken[name] {
			return fmt.Errorf("more than one column is named %s; rename one", records.Quote(name))
		}
		l.series, taken[name] = append(l.series, name), true
	}
	return nil
}

// label names a column in a message.
func (l *layout) label(at int) string {
	if at < len(l.heading) && l.heading[at] != "" {
		return records.Quote(l.heading[at])
	}
	return strconv.Itoa(at + 1)
}
