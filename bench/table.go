package main

import (
	"fmt"
	"io"
	"math"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"
)

// A target bounds a ratio or, in a row with no peer, monro's own figure. The zero value is none.
type target struct {
	bar, goal float64
	atMost    bool
}

func atLeast(bar, goal float64) target { return target{bar, goal, false} }
func atMost(bar, goal float64) target  { return target{bar, goal, true} }

// cells returns the bar, the goal and which of them the figure meets.
func (t target) cells(figure float64, format func(float64) string) []string {
	if t == (target{}) {
		return []string{"", "", ""}
	}
	sign, meets := "≥ ", func(bound float64) bool { return figure >= bound }
	if t.atMost {
		sign, meets = "≤ ", func(bound float64) bool { return figure <= bound }
	}
	met := "**neither**"
	if meets(t.goal) {
		met = "goal"
	} else if meets(t.bar) {
		met = "bar"
	}
	return []string{sign + format(t.bar), sign + format(t.goal), met}
}

// A table prints each row as it comes, and its notes at the end.
type table struct {
	out   io.Writer
	notes []string
}

var headings = []string{"Work", "monro", "Wall; CPU, each", "Against", "Its figure", "Wall; CPU, each", "Ratio", "Bar", "Goal", "Meets"}

func newTable(out io.Writer, o options) *table {
	t := &table{out: out}
	t.print(headings...)
	t.print(slices.Repeat([]string{"---"}, len(headings))...)
	t.note("Medians of %d rounds of %v, ± half their range; %d connections to each server; %d cores; %s.",
		o.rounds, o.duration, o.connections, runtime.NumCPU(), runtime.Version())
	t.note("Wall and CPU time are for each observation, query or estimator. CPU time is the server's, where there is one.")
	return t
}

func (t *table) print(cells ...string) {
	cells = append(cells, make([]string, len(headings)-len(cells))...)
	fmt.Fprintf(t.out, "| %s |\n", strings.Join(cells, " | "))
}

// compare adds a row whose ratio is monro's median over the peer's.
func (t *table) compare(work, unit string, ours, peer *side, want target) {
	ratio := ours.median() / peer.median()
	t.print(slices.Concat([]string{work}, ours.cells(unit), []string{peer.name}, peer.cells(unit),
		[]string{rounded(ratio)}, want.cells(ratio, rounded))...)
}

// report adds a row that has no peer.
func (t *table) report(work, unit string, ours *side, want target) {
	format := func(value float64) string { return quantity(value, unit) }
	t.print(slices.Concat([]string{work}, ours.cells(unit), []string{"", "", "", ""}, want.cells(ours.median(), format))...)
}

func (t *table) skip(work string, why error) { t.print(work, "skipped: "+why.Error()) }

func (t *table) note(format string, args ...any) {
	t.notes = append(t.notes, fmt.Sprintf(format, args...))
}

func (t *table) finish() { fmt.Fprintf(t.out, "\n- %s\n", strings.Join(t.notes, "\n- ")) }

func (s *side) each(figure func(sample) float64) []float64 {
	var figures []float64
	for _, round := range s.samples {
		figures = append(figures, figure(round))
	}
	return figures
}

func (s *side) values() []float64 { return s.each(func(x sample) float64 { return x.value }) }
func (s *side) median() float64   { return median(s.values()) }

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

// cells returns the side's figure with its spread, and its times.
func (s *side) cells(unit string) []string {
	figure := quantity(s.median(), unit)
	if values := s.values(); len(values) > 1 {
		figure += fmt.Sprintf(" ±%.0f%%", 100*(slices.Max(values)-slices.Min(values))/2/s.median())
	}
	if s.samples[0].count == 0 {
		return []string{figure, ""}
	}
	wall := median(s.each(func(x sample) float64 { return x.wall.Seconds() / float64(x.count) }))
	cpu := median(s.each(func(x sample) float64 { return x.cpu.Seconds() / float64(x.count) }))
	return []string{figure, quantity(wall, seconds) + "; " + quantity(cpu, seconds)}
}

// The units of rows.
const (
	perSecond = "/s"
	seconds   = "s"
	inBytes   = "B"
)

func quantity(value float64, unit string) string {
	scaled, prefix := humanize.ComputeSI(value)
	return rounded(scaled) + " " + prefix + unit
}

// rounded keeps three significant digits.
func rounded(value float64) string {
	if math.Abs(value) >= 100 {
		return strconv.FormatFloat(value, 'f', 0, 64)
	}
	return strconv.FormatFloat(value, 'g', 3, 64)
}

func grouped(n int) string { return humanize.Comma(int64(n)) }
