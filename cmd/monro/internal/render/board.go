package render

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/rivo/uniseg"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// trailLength is the number of values in a sparkline.
const trailLength = 16

// A Board is a table of the newest estimates, with sparklines. Its zero value is empty.
type Board struct {
	rows map[string]*boardRow
}

type boardRow struct {
	estimate *monrov1.Estimate
	trails   [briefComponents][]float64
	// recalled says that the trails begin with the daemon's history.
	recalled bool
}

// Set takes news of a name. A nil estimate removes it.
func (b *Board) Set(name string, e *monrov1.Estimate) {
	if b.rows == nil {
		b.rows = map[string]*boardRow{}
	}
	row := b.rows[name]
	switch {
	case e == nil:
		delete(b.rows, name)
		return
	case row == nil || row.estimate.GetIncarnation() != e.GetIncarnation():
		row = &boardRow{}
		b.rows[name] = row
	}
	if e.GetCount() != row.estimate.GetCount() {
		row.extend(e.GetComponents())
	}
	row.estimate = e
}

func (r *boardRow) extend(components []*monrov1.Component) {
	for i, c := range components[:min(len(components), briefComponents)] {
		if trail := r.trails[i]; c.Value != nil {
			r.trails[i] = append(trail[max(0, len(trail)+1-trailLength):], c.GetValue())
		}
	}
}

// Draw shows what fits in a terminal. It asks history once about each name that it shows.
func (b *Board) Draw(columns, lines int, now time.Time, history func(name string) *monrov1.History) string {
	if len(b.rows) == 0 {
		return "No estimator yet. One will appear here when it is created.\n"
	}
	// With more names than lines to spare, each gets one line.
	perName := min(max((lines-2)/len(b.rows), 1), briefComponents)
	names := slices.Sorted(maps.Keys(b.rows))
	shown := names[:min(len(names), max(lines-2, 1))]
	table := Table{Right: []int{2, 5}}
	table.Add("NAME", "", "VALUE", "95% INTERVAL", "TREND", "COUNT", "UPDATED", "STATUS")
	for _, name := range shown {
		row := b.rows[name]
		if !row.recalled {
			row.recall(history(name))
		}
		e, n := row.estimate, notationOf(row.estimate)
		for i, c := range e.GetComponents()[:min(len(e.GetComponents()), perName, n.brief)] {
			cells := []string{"", c.GetLabel(), n.value(c), n.interval(c), Sparkline(row.trails[i])}
			if i == 0 {
				cells = append(cells, Count(e.GetCount()), updated(e, now), flaggedStatus(e))
				cells[0] = name
			}
			table.Add(cells...)
		}
	}
	text := table.String()
	if more := len(names) - len(shown); more > 0 {
		text += fmt.Sprintf("and %s more; narrow it with --prefix\n", Count(uint64(more)))
	}
	var fitted strings.Builder
	for line := range strings.Lines(text) {
		fitted.WriteString(cut(strings.TrimSuffix(line, "\n"), columns) + "\n")
	}
	return fitted.String()
}

func cut(line string, columns int) string {
	for letters := uniseg.NewGraphemes(line); letters.Next(); {
		if columns -= letters.Width(); columns < 0 {
			start, _ := letters.Positions()
			return line[:start]
		}
	}
	return line
}

func (r *boardRow) recall(history *monrov1.History) {
	if r.recalled = true; history != nil {
		r.trails = [briefComponents][]float64{}
	}
	for _, point := range history.GetPoints() {
		r.extend(point.GetComponents())
	}
}

// Sparkline draws values between their least and their greatest, flush right in a fixed width.
func Sparkline(values []float64) string {
	if len(values) == 0 {
		return ""
	}
	bars := []rune("▁▂▃▄▅▆▇█")
	low, high := slices.Min(values)/2, slices.Max(values)/2 // halves, whose difference cannot overflow
	line := []rune(strings.Repeat(" ", max(0, trailLength-len(values))))
	for _, x := range values {
		level := 0.5
		if high > low {
			level = (x/2 - low) / (high - low)
		}
		line = append(line, bars[min(int(level*float64(len(bars))), len(bars)-1)])
	}
	return string(line)
}
