// Package observations reads observations from a table: CSV and its relatives, JSON
// Lines, or bare numbers. What it cannot read for sure is an error that names the line.
package observations

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/monro/monro/cmd/monro/internal/interruptible"
	"github.com/monro/monro/cmd/monro/internal/tabular/cellparse"
	"github.com/monro/monro/cmd/monro/internal/tabular/records"
)

// A Reader reads the rows of one input, in memory that does not grow with their number.
type Reader struct {
	ctx     context.Context
	options Options
	// One of file and pipe is set. A file can be read again, and ahead.
	file *io.SectionReader
	pipe io.Reader
	// numbers, by column, and times keep what has been learned of the input's conventions.
	numbers []*cellparse.Numbers
	times   cellparse.Times
	ahead   lookAhead
	pass
}

// A pass is the state of one reading from the top.
type pass struct {
	purpose string
	source  *source
	notes   Notes
	series  map[string]*series
	row     Row
	values  []float64
}

// NewReader returns a reader that fails once ctx has ended. It reads nothing yet.
// Of a regular file it will read only what is there now: a log may grow.
func NewReader(ctx context.Context, input io.Reader, options Options) *Reader {
	options.ColumnFlag = cmp.Or(options.ColumnFlag, "--column")
	r := &Reader{ctx: ctx, options: options, file: sectionOf(input), times: cellparse.Times{Format: options.TimeFormat}, pass: pass{purpose: "reading"}}
	if r.file == nil {
		r.pipe = interruptible.Reader(ctx, input)
	}
	return r
}

// sectionOf returns the rest of a regular file, or nil for input that can be read only once.
func sectionOf(input io.Reader) *io.SectionReader {
	switch file := input.(type) {
	case *io.SectionReader:
		return file
	case *os.File:
		info, err := file.Stat()
		if err != nil || !info.Mode().IsRegular() || info.Size() == 0 { // files in /proc claim to be empty
			return nil
		}
		if start, err := file.Seek(0, io.SeekCurrent); err == nil {
			return io.NewSectionReader(file, start, info.Size()-start)
		}
	}
	return nil
}

// IsFile reports whether the input is a regular file.
func (r *Reader) IsFile() bool { return r.file != nil }

// Ready reports whether more input is at hand, so that a read is unlikely to wait.
func (r *Reader) Ready() bool {
	return r.file != nil || len(r.ahead.held) > 0 || r.source != nil && r.source.lines.Ready()
}

// Notes reports on the rows read so far.
func (r *Reader) Notes() Notes {
	notes := r.notes
	if r.source != nil {
		notes.Inferred, notes.UnitsLine = r.source.inferred, r.source.unitsLine
	}
	return notes
}

// Check reads a regular file through, showing each row to accept, and starts over.
// So a mistake on its last line does not leave it half used. It leaves a pipe alone.
func (r *Reader) Check(accept func(*Row) error) error {
	if r.file == nil {
		return nil
	}
	r.pass = pass{purpose: "checking"}
	defer func() { r.pass = pass{purpose: "sending"} }()
	for {
		row, err := r.Read()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		} else if err := accept(row); err != nil {
			return err
		}
	}
}

// Read returns the next row that has an observation, or [io.EOF].
func (r *Reader) Read() (*Row, error) {
	if r.source == nil {
		if err := r.open(); err != nil {
			return nil, err
		}
	}
	for {
		record, err := r.next()
		if errors.Is(err, io.EOF) && r.source.rows == 0 && len(r.source.inferred) > 0 {
			return nil, records.Errorf(r.source.head.line, "there are no numbers, only %s", listed(r.source.heading))
		} else if err != nil {
			return nil, err
		}
		if unseen := r.source.unseen; r.source.rows == 1 && len(unseen) > 0 && record.Flaw == nil {
			r.warn(fmt.Sprintf("Line %d has no field %s, only %s. Such lines are skipped.", record.Line, records.Quote(unseen[0]), listed(r.source.heading)))
		}
		// Rows above FromLine are read all the same, for what they show of conventions and clocks.
		notes := r.notes
		if err := r.parse(record); err != nil {
			return nil, err
		} else if r.row.Line < r.options.FromLine {
			r.notes = notes
		} else if len(r.row.Observations) > 0 {
			return &r.row, nil
		}
	}
}

func (r *Reader) open() error {
	input := r.pipe
	if r.file != nil {
		if input = r.fromTheTop(); r.options.Progress != nil {
			input = r.options.Progress(r.purpose, r.file.Size(), input)
		}
	}
	source, err := openSource(input, r.options)
	if err == nil {
		r.source, r.series = source, map[string]*series{}
	}
	return err
}

func (r *Reader) fromTheTop() io.Reader { return io.NewSectionReader(r.file, 0, r.file.Size()) }

// next returns the next row, from among those that were held back if there are any.
func (r *Reader) next() (*records.Record, error) {
	if r.ctx.Err() != nil {
		return nil, context.Cause(r.ctx)
	} else if record := r.ahead.take(); record != nil {
		return record, nil
	}
	return r.source.next()
}

func (r *Reader) warn(message string) {
	if r.pipe != nil && r.options.Warn != nil {
		r.options.Warn(message)
	}
}
