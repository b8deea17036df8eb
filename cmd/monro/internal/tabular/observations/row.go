package observations

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/monro/monro/cmd/monro/internal/tabular/cellparse"
	"github.com/monro/monro/cmd/monro/internal/tabular/records"
)

// A series is the rows that have one name.
type series struct {
	name  string
	clock cellparse.Clock
}

// A BadRow is an error that [Options.SkipBad] would have skipped.
type BadRow struct {
	error
	// First says that it is in the first row, where a second heading would be.
	First bool
}

// fatal is an error that is never skipped.
type fatal struct{ error }

// parse fills in the reader's row, and notes what it leaves out.
func (r *Reader) parse(record *records.Record) error {
	r.row = Row{Line: record.Line, Observations: r.row.Observations[:0]}
	if r.values = r.values[:0]; record.Flaw != nil {
		return r.skip(record.Flaw, max(len(r.source.series), 1))
	}
	// Looking ahead in a pipe reuses the record, and may add to the layout.
	l := r.source.layout
	if r.pipe != nil {
		record = r.ahead.protect(record)
	}
	width, missing := len(l.values), uint64(0)
	if l.Wide {
		width = 1
	}
	for from := 0; from < len(l.values); from += width {
		values, err := r.parseValues(record, l.values[from:from+width])
		switch {
		case err != nil:
			if err := r.skip(err, 1); err != nil {
				return err
			}
		case len(values) < width:
			missing++
		case l.Wide:
			r.row.Observations = append(r.row.Observations, Observation{l.series[from], values})
		default:
			r.row.Observations = append(r.row.Observations, Observation{Values: values})
		}
	}
	complete, err := r.parseNameAndTime(record)
	if count := len(r.row.Observations); err != nil && count > 0 {
		r.row.Observations = r.row.Observations[:0]
		return r.skip(err, count)
	} else if !complete {
		missing, r.row.Observations = missing+uint64(count), r.row.Observations[:0]
	}
	if len(l.values) == 0 { // the JSON fields that tell which are values have yet to come
		missing++
	}
	if r.notes.Missing += missing; missing > 0 && r.notes.FirstMissing == 0 {
		r.notes.FirstMissing = r.row.Line
	}
	return nil
}

// skip counts the observations that a problem in the current row costs, or returns it as an error.
func (r *Reader) skip(err error, observations int) error {
	_, conflict := errors.AsType[cellparse.Conflict](err)
	if f, ok := errors.AsType[fatal](err); ok {
		return f.error
	}
	err = records.AtLine(r.row.Line, err)
	switch {
	case r.row.Line < r.options.FromLine:
	case conflict:
		return err
	case !r.options.SkipBad:
		return BadRow{err, r.source.rows == 1 && r.source.objects == nil}
	default:
		r.notes.Bad, r.notes.FirstBad = r.notes.Bad+uint64(observations), cmp.Or(r.notes.FirstBad, err)
	}
	return nil
}

// parseValues returns the numbers at the given places, less those that are missing.
func (r *Reader) parseValues(record *records.Record, places []int) ([]float64, error) {
	start := len(r.values)
	for _, at := range places {
		if cellparse.IsMissing(record.Cell(at)) {
			continue
		}
		value, err := r.number(record, at)
		if err != nil {
			if value, err = r.settleNumber(record, at, err); err != nil {
				return nil, err
			}
		}
		r.values = append(r.values, value)
	}
	return r.values[start:], nil
}

func (r *Reader) number(record *records.Record, at int) (float64, error) {
	if record.IsLiteral(at) {
		value, _ := cellparse.Point.Read(record.Cells[at])
		return value, nil
	}
	for len(r.numbers) <= at {
		r.numbers = append(r.numbers, &cellparse.Numbers{Mark: r.options.Decimal})
	}
	return r.numbers[at].Read(record.Cells[at])
}

// parseNameAndTime completes the row, unless one of the two is missing. A row
// without values is worth it too: its time keeps the series' clock in step.
func (r *Reader) parseNameAndTime(record *records.Record) (complete bool, err error) {
	s, name := r.source, ""
	if s.NameColumn != "" {
		if name = record.Cell(s.name); name == "" {
			return false, nil
		}
	} else if len(s.times) == 0 {
		return true, nil
	}
	named := r.series[name]
	if named == nil {
		if err := checkSeries(name); err != nil {
			return false, fatal{records.AtLine(record.Line, err)}
		}
		named = &series{name: strings.Clone(name)} // and not the block that the cell is part of
		r.series[named.name] = named
	}
	if name != "" && len(r.row.Observations) > 0 {
		r.row.Observations[0].Series = named.name
	}
	if len(s.times) == 0 {
		return true, nil
	}
	cell := s.timeCell(record)
	if cellparse.IsMissing(cell) {
		return false, nil
	}
	stamp, err := r.times.Read(cell)
	if err != nil && len(r.row.Observations) > 0 {
		stamp, err = r.settleTime(cell, err)
	}
	if err != nil {
		return false, err
	}
	var byOrder bool
	if r.row.Time, byOrder, err = named.clock.Place(stamp, cmp.Or(s.Zone, time.UTC)); byOrder {
		r.notes.Repeated++
	}
	r.notes.Zoneless = r.notes.Zoneless || stamp.Local && s.Zone == nil
	return err == nil, err
}

// inColumn says which of several columns an error is about.
func (r *Reader) inColumn(at int, err error) error {
	if len(r.source.values) == 1 {
		return err
	}
	return fmt.Errorf("in column %s, %w", r.source.label(at), err)
}
