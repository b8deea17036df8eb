package observations

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/monro/monro/cmd/monro/internal/tabular/cellparse"
	"github.com/monro/monro/cmd/monro/internal/tabular/records"
)

const (
	// maxHeldRows and maxHeldBytes bound what a pipe holds back while a cell is unsettled.
	maxHeldRows, maxHeldBytes = 10_000, 16 << 20
	// cellBytes is what a held cell takes beside its text.
	cellBytes = 16
	// patience is how long rows are held back without a word.
	patience = 2 * time.Second
)

// A lookAhead finds the cell that settles an earlier one.
type lookAhead struct {
	// scout is a second pass over a file. It goes on from where it last stopped, so all columns together cost one pass.
	scout *source
	// held are the rows of a pipe that have been learned from and not yet returned.
	held      []records.Record
	heldBytes int
	current   records.Record
}

// protect copies the current row of a pipe out of the way of those after it.
func (a *lookAhead) protect(record *records.Record) *records.Record {
	c := &a.current
	c.Line, c.Cells, c.Literal = record.Line, append(c.Cells[:0], record.Cells...), append(c.Literal[:0], record.Literal...)
	return c
}

func (a *lookAhead) hold(record *records.Record) {
	held := record.Clone()
	for i, cell := range held.Cells {
		held.Cells[i] = strings.Clone(cell) // or each could keep a whole block alive
	}
	a.held, a.heldBytes = append(a.held, held), a.heldBytes+sizeOf(record)
}

func (a *lookAhead) take() *records.Record {
	if len(a.held) == 0 {
		return nil
	}
	record := &a.held[0]
	a.held, a.heldBytes = a.held[1:], a.heldBytes-sizeOf(record)
	return record
}

func sizeOf(record *records.Record) (bytes int) {
	for _, cell := range record.Cells {
		bytes += cellBytes + len(cell)
	}
	return bytes
}

// settleNumber is for a cell that could not be read at once.
func (r *Reader) settleNumber(record *records.Record, at int, problem error) (float64, error) {
	doubt, unsettled := errors.AsType[*cellparse.Unsettled](problem)
	if !unsettled {
		return 0, r.inColumn(at, problem)
	}
	column := r.numbers[at]
	// Such a 1.234 is what it seems, unless the column says otherwise. A pipe does not wait for that.
	usual := r.source.pointIsUsual() && strings.Contains(doubt.Cell, ".")
	if !usual || r.file != nil {
		if err := r.lookAhead(doubt, func() bool { return column.Mark != 0 }); err != nil {
			return 0, fatal{err}
		}
	}
	if column.Mark == 0 && !usual {
		return 0, r.refuse(r.inColumn(at, doubt), doubt)
	} else if column.Mark == 0 {
		column.Settle(cellparse.Point, doubt.Cell)
	}
	return r.number(record, at)
}

// settleTime is for a cell that could not be read at once.
func (r *Reader) settleTime(cell string, problem error) (stamp cellparse.Stamp, err error) {
	doubt, unsettled := errors.AsType[*cellparse.Unsettled](problem)
	if !unsettled {
		return stamp, problem
	}
	known := r.times
	if err := r.lookAhead(doubt, func() bool {
		if r.times != known {
			stamp, problem = r.times.Read(cell)
			doubt, unsettled = errors.AsType[*cellparse.Unsettled](problem)
			known = r.times
		}
		return !unsettled
	}); err != nil {
		return stamp, fatal{err}
	} else if unsettled {
		return stamp, r.refuse(doubt, doubt)
	}
	return stamp, problem
}

func (r *Reader) refuse(problem error, doubt *cellparse.Unsettled) error {
	where := "nothing else in its column"
	if r.ahead.full() {
		where = fmt.Sprintf("none of the next %d rows", len(r.ahead.held))
	}
	return fatal{records.Errorf(r.row.Line, "%w, and %s settles which; give %s", problem, where, doubt.Flags)}
}

func (a *lookAhead) full() bool { return len(a.held) >= maxHeldRows || a.heldBytes >= maxHeldBytes }

// lookAhead learns from further rows until a doubt is settled, or there are no more to be had.
func (r *Reader) lookAhead(doubt *cellparse.Unsettled, settled func() bool) (err error) {
	waiting := fmt.Sprintf("Line %d is held back: %v. A later row may settle it, as %s would.", r.row.Line, doubt, doubt.Flags)
	defer time.AfterFunc(patience, func() { r.warn(waiting) }).Stop()
	from := r.source
	if r.file != nil {
		if r.ahead.scout == nil {
			if r.ahead.scout, err = openSource(r.fromTheTop(), r.options); err != nil {
				return err
			}
		}
		from = r.ahead.scout
	}
	for !settled() && !r.ahead.full() {
		record, err := from.next()
		switch {
		case r.ctx.Err() != nil:
			return context.Cause(r.ctx)
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case r.pipe != nil:
			r.ahead.hold(record)
		}
		r.learn(from, record)
	}
	return nil
}

// learn lets a row's cells show their conventions. What is wrong with them is reported when their turn comes.
func (r *Reader) learn(from *source, record *records.Record) {
	if record.Flaw != nil {
		return
	}
	for _, at := range from.values {
		if !cellparse.IsMissing(record.Cell(at)) {
			_, _ = r.number(record, at)
		}
	}
	if len(from.times) > 0 {
		_, _ = r.times.Read(from.timeCell(record))
	}
}
