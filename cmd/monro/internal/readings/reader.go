// Package readings reads observations from text: columns of a table, or bare
// numbers. What it cannot read for sure is an error that names the line.
package readings

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"
)

// Options say what makes an observation.
type Options struct {
	// Width is the number of values in one.
	Width int
	// Columns name those values: Width of them, or none if the input has no others.
	Columns []string
	// Features, without Columns, name the first values where there is a heading. Any
	// other value is then in the one column that is left.
	Features []string
	// TimeColumn names the observation's time, if it has one.
	TimeColumn string
}

// A Row is one observation. Its values may be NaN or infinite.
type Row struct {
	// Line counts from 1.
	Line int
	// Values are valid until the next row is read.
	Values []float64
	// Time is zero if there is no time column.
	Time time.Time
}

// Notes are what a user may want to know of how the input was read.
type Notes struct {
	// Missing counts the rows skipped because a value was empty or NA.
	Missing uint64
	// Zoneless says that a time had no zone, and was taken as UTC.
	Zoneless bool
	// Inferred are the columns that were read without being asked for by name.
	Inferred []string
}

// A LineError is input that cannot be read for sure.
type LineError struct {
	Line int
	Err  error
}

func lineErrorf(line int, format string, args ...any) error {
	return &LineError{Line: line, Err: fmt.Errorf(format, args...)}
}

func (e *LineError) Error() string { return fmt.Sprintf("line %d: %v", e.Line, e.Err) }

// A Reader reads one observation per row.
type Reader struct {
	input   io.Reader
	options Options
	// table and layout are set by the first read.
	table  *csv.Reader
	layout *layout
	line   int
	rows   uint64
	values []float64
	notes  Notes
	// labelsAreData says that a label such as "total" marks no summary here.
	labelsAreData bool
}

// NewReader returns a reader. It reads nothing yet.
func NewReader(input io.Reader, options Options) *Reader {
	return &Reader{input: input, options: options}
}

// Notes reports on the rows read so far.
func (r *Reader) Notes() Notes { return r.notes }

// Read returns the next observation, or [io.EOF].
func (r *Reader) Read() (Row, error) {
	for {
		cells, err := r.nextData()
		if errors.Is(err, io.EOF) && r.rows == 0 && len(r.notes.Inferred) > 0 {
			return Row{}, lineErrorf(r.line, "there are no numbers, only %s", r.layout.listed())
		} else if err != nil {
			return Row{}, err
		}
		r.rows++
		row, complete, err := r.parse(cells)
		if err != nil {
			return Row{}, &LineError{Line: r.line, Err: err}
		} else if complete {
			return row, nil
		}
		r.notes.Missing++
	}
}

// nextData returns the next row that is not the heading.
func (r *Reader) nextData() ([]string, error) {
	cells, err := r.nextCells()
	if err != nil || r.layout != nil {
		return cells, err
	}
	if r.layout, err = layoutOf(cells, r.options); err != nil {
		return nil, &LineError{Line: r.line, Err: err}
	}
	if r.layout.heading == nil {
		return cells, nil
	}
	if len(r.options.Columns) == 0 {
		for _, at := range r.layout.values {
			r.notes.Inferred = append(r.notes.Inferred, r.layout.heading[at])
		}
	}
	return r.nextCells()
}

// nextCells returns the next row that is not blank, with its cells trimmed.
func (r *Reader) nextCells() ([]string, error) {
	if r.table == nil {
		separator, text, err := sniff(decode(r.input))
		if err != nil {
			return nil, err
		}
		r.table = csv.NewReader(text)
		r.table.Comma, r.table.FieldsPerRecord, r.table.ReuseRecord = separator, -1, true
		r.table.TrimLeadingSpace = separator != '\t' // it would take an empty cell's tab too
	}
	for {
		cells, err := r.table.Read()
		if malformed, ok := errors.AsType[*csv.ParseError](err); ok {
			return nil, lineErrorf(malformed.StartLine, `%w; put a cell that has a " between quotes, and double that one`, malformed.Err)
		} else if err != nil {
			return nil, err
		}
		for i, cell := range cells {
			cells[i] = strings.TrimSpace(cell)
		}
		if slices.ContainsFunc(cells, func(cell string) bool { return cell != "" }) {
			r.line, _ = r.table.FieldPos(0)
			return cells, nil
		}
	}
}

// parse makes an observation of a row, unless one of its values is missing.
func (r *Reader) parse(cells []string) (row Row, complete bool, err error) {
	if r.layout.heading == nil && len(cells) == 1 && !isMissing(cells[0]) && r.layout.cells > 1 {
		cells = strings.Fields(cells[0])
	}
	if err := r.layout.check(cells); err != nil {
		return row, false, err
	}
	// Where the first row has such a label, it is a category and sums nothing up.
	if label, found := summaryLabel(cells); found && r.rows == 1 {
		r.labelsAreData = true
	} else if found && !r.labelsAreData {
		return row, false, fmt.Errorf("the row that begins %s looks like a summary of others, not an observation; remove it", quote(label))
	}
	r.values = r.values[:0]
	for _, at := range r.layout.values {
		if isMissing(cells[at]) {
			continue
		}
		value, err := parseNumber(cells[at])
		if err != nil {
			return row, false, err
		}
		r.values = append(r.values, value)
	}
	row = Row{Line: r.line, Values: r.values}
	complete = len(r.values) == len(r.layout.values)
	if complete && r.layout.time >= 0 {
		var zoneless bool
		row.Time, zoneless, err = parseTime(cells[r.layout.time])
		r.notes.Zoneless = r.notes.Zoneless || zoneless
	}
	return row, complete, err
}
