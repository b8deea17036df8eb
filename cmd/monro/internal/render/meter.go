package render

import (
	"fmt"
	"io"
	"strings"
	"time"
)

const (
	meterCells  = 20
	redrawDelay = 100 * time.Millisecond
)

// A Meter shows a count and a remark that changes: as a bar that is redrawn on a
// terminal, and as an occasional line elsewhere.
type Meter struct {
	out   io.Writer
	total uint64
	delay time.Duration
	shown time.Time
}

// NewMeter returns a meter that counts to total, or without end if that is 0.
func NewMeter(out io.Writer, total uint64, lineDelay time.Duration) *Meter {
	if _, _, ok := Terminal(out); ok {
		return &Meter{out: out, total: total, delay: redrawDelay}
	}
	return &Meter{out: out, total: total, delay: lineDelay, shown: time.Now()}
}

// Show updates the meter, unless it has only just been updated.
func (m *Meter) Show(count uint64, remark string) {
	if time.Since(m.shown) < m.delay {
		return
	}
	m.shown = time.Now()
	line := Count(count)
	if m.total > 0 {
		full := int(meterCells * min(float64(count)/float64(m.total), 1))
		line = fmt.Sprintf("[%s%s] %s/%s", strings.Repeat("=", full), strings.Repeat(" ", meterCells-full), line, Count(m.total))
	}
	if columns, _, ok := Terminal(m.out); ok {
		fmt.Fprintf(m.out, "\r%.*s\x1b[K", max(columns-1, 0), line+"  "+remark)
	} else {
		fmt.Fprintln(m.out, line+"  "+remark)
	}
}

// Clear takes the meter off a terminal, to make room for a line.
func (m *Meter) Clear() { ClearLine(m.out) }

// ClearLine erases the line under the cursor, if out is a terminal.
func ClearLine(out io.Writer) {
	if _, _, ok := Terminal(out); ok {
		fmt.Fprint(out, "\r\x1b[K")
	}
}
