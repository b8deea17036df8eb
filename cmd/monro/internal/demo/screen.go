package demo

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/monro/monro/cmd/monro/internal/render"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

const (
	frameTime = 120 * time.Millisecond
	// printedFrames is how many rounds are shown where they cannot be redrawn.
	printedFrames = 3
	// gaugeReach is the number of cells on each side of a gauge's middle.
	gaugeReach = 7
	// The least terminal in which a frame neither wraps nor scrolls.
	leastColumns, leastRows = 80, 17
)

// A screen animates the rounds on a terminal, and prints a few of them elsewhere.
type screen struct {
	out      io.Writer
	animated bool
	// drawn is the number of lines in the last frame.
	drawn int
	start time.Time
}

func newScreen(out io.Writer) *screen {
	columns, rows, _ := render.Terminal(out)
	return &screen{out: out, animated: columns >= leastColumns && rows >= leastRows, start: time.Now()}
}

func (s *screen) show(round int, players []*player) {
	frame := "\n" + s.table(players)
	switch {
	case s.animated:
		time.Sleep(time.Until(s.start.Add(time.Duration(round-1) * frameTime)))
		const up, clearRest = "\x1b[A", "\x1b[K"
		fmt.Fprint(s.out, strings.Repeat(up, s.drawn)+strings.ReplaceAll(frame, "\n", clearRest+"\n"))
		s.drawn = strings.Count(frame, "\n")
	case round%(rounds/printedFrames) == 0:
		fmt.Fprint(s.out, frame)
	}
}

func (s *screen) table(players []*player) string {
	// The headings are as wide as their columns get, so that nothing jumps about.
	table := render.Table{Right: []int{1, 2, 3}}
	heading := []string{"ESTIMATOR", "  COUNT", " TRUTH", "ESTIMATE", "95% INTERVAL    "}
	if s.animated {
		heading = append(heading, "     TRUTH")
	}
	table.Add(heading...)
	for _, p := range players {
		truths := p.truth(p.taken)
		for i, truth := range truths {
			c, caption := p.component(i)
			name := p.name
			if len(truths) > 1 {
				name += " " + caption
			}
			interval := "-"
			if c.Lower != nil && c.Upper != nil {
				interval = fmt.Sprintf("[%.3f, %.3f]", c.GetLower(), c.GetUpper())
			}
			row := []string{name, render.Count(p.estimate.GetCount()), fmt.Sprintf("%.3f", truth), fmt.Sprintf("%.3f", c.GetValue()), interval}
			if s.animated {
				row = append(row, gauge(c, truth, p.span))
			}
			table.Add(row...)
		}
	}
	return table.String()
}

// component is the one that has truth i.
func (p *player) component(i int) (_ *monrov1.Component, caption string) {
	all := p.estimate.GetComponents()
	if p.picks == nil {
		return all[i], all[i].GetLabel()
	}
	return all[slices.IndexFunc(all, func(c *monrov1.Component) bool { return c.GetLabel() == p.picks[i].label })], p.picks[i].caption
}

// gauge draws an estimate and its interval about the truth, which is in the middle.
func gauge(c *monrov1.Component, truth, span float64) string {
	cell := func(x float64) int { return int(math.Round(gaugeReach * (1 + min(max((x-truth)/span, -1), 1)))) }
	cells := []rune(strings.Repeat("·", 2*gaugeReach+1))
	cells[gaugeReach] = '│'
	if c.Lower != nil && c.Upper != nil {
		for i := cell(c.GetLower()); i <= cell(c.GetUpper()); i++ {
			if cells[i] = '━'; i == gaugeReach {
				cells[i] = '┿'
			}
		}
	}
	cells[cell(c.GetValue())] = '●'
	return string(cells)
}
