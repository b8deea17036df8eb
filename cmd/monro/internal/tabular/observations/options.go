package observations

import (
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"golang.org/x/text/encoding"

	"github.com/monro/monro/cmd/monro/internal/tabular/cellparse"
	"github.com/monro/monro/cmd/monro/internal/tabular/records"
)

// NoHeading is the [Form.HeadingLine] of a table that has none.
const NoHeading = -1

// A Form says how a table was saved. What is left zero is found from the input.
type Form struct {
	Encoding    encoding.Encoding
	Separator   records.Separator
	Decimal     cellparse.Mark
	HeadingLine int
	TimeFormat  cellparse.TimeFormat
	// Zone is that of times without one. Nil is UTC, and is noted.
	Zone *time.Location
}

// Options say what to read. A column is given by its name, its place from 1, or its path in JSON.
type Options struct {
	Form
	// Width is the number of values in an observation.
	Width int
	// Columns hold those values: Width of them, or none if the input has no others.
	Columns []string
	// ColumnFlag is the flag that gives Columns, for messages.
	ColumnFlag string
	// Features, without Columns, name the first values where there is a heading. Any
	// other value is then in the one column that is left.
	Features []string
	// TimeColumns hold the time, if there is one: one column, or a date's and a clock's.
	TimeColumns []string
	// Wide makes each of Columns, or every column but the time, a series of its own.
	Wide bool
	// NameColumn, if set, holds each row's series.
	NameColumn string
	// FromLine passes over the rows above it.
	FromLine int
	// SkipBad skips and counts what cannot be read. What is ambiguous is an error all the same.
	SkipBad bool
	// Progress, if set, wraps each pass over a regular file.
	Progress func(pass string, size int64, file io.Reader) io.Reader
	// Warn, if set, hears why a pipe is yielding nothing.
	Warn func(message string)
}

// valueColumns are those in which the user, or the estimator, expects values.
func (o *Options) valueColumns() []string {
	if len(o.Columns) > 0 {
		return o.Columns
	}
	return o.Features
}

// wanted lists every column that is asked for.
func (o *Options) wanted() []string {
	all := slices.Concat(o.valueColumns(), o.TimeColumns)
	if o.NameColumn != "" {
		all = append(all, o.NameColumn)
	}
	return all
}

// A Row is the observations of one line. It is valid until the next is read.
type Row struct {
	// Line counts from 1.
	Line int
	// Time is zero if there is no time column.
	Time time.Time
	// Observations has one element, unless the table is wide.
	Observations []Observation
}

// An Observation has values that may be NaN or infinite.
type Observation struct {
	// Series is empty unless the table is wide or has a name column.
	Series string
	Values []float64
}

// NotFinite returns an error that names the first value that is NaN or infinite, if any is.
func (o Observation) NotFinite() error {
	for _, value := range o.Values {
		if math.IsNaN(value) || math.IsInf(value, 0) {
			return fmt.Errorf("%v is not a finite number", value)
		}
	}
	return nil
}

// Notes are what a user may want to know of how the input was read.
type Notes struct {
	// Missing counts the observations skipped because a cell was empty or NA.
	Missing uint64
	// FirstMissing is the line of the first.
	FirstMissing int
	// Bad counts those that SkipBad skipped, and FirstBad says what was wrong with the first.
	Bad      uint64
	FirstBad error
	// Zoneless says that a time had no zone, and was taken as UTC.
	Zoneless bool
	// Repeated counts the times in an hour that came twice, which were placed by their order.
	Repeated uint64
	// Inferred are the columns that were read without being asked for by name.
	Inferred []string
	// UnitsLine is that of a row of units under the heading, or 0.
	UnitsLine int
}
