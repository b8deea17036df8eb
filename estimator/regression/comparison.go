package regression

import (
	"fmt"
	"math"
	"slices"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/heap"
)

const (
	// Any far rows decide a fit if they move a coefficient by decisiveShift half-widths,
	// which is four standard errors, or raise the noise by decisiveFactor.
	decisiveShift, decisiveFactor = 2, 3
	// For a code that is at odds with the others, harmfulShift will do: one standard error.
	harmfulShift = 0.5
	// A memory has forgotten an older code that neither moves a coefficient by notableShift nor raises the noise by notableFactor.
	notableShift, notableFactor = 0.25, 1.1
	// A code pins a coefficient if it narrows the interval by pinningFactor, to within pinnedWidths half-widths of 0.
	pinningFactor, pinnedWidths = 2, 3
	// Noise below exactShare of the target's size is rounding.
	exactShare = 1e-12
)

// A twin is a lighter model of the same method, which can take over what the full one knows.
type twin interface {
	model
	follow(full model)
	Freedom() float64
}

// comparison is the [referee] of the methods that keep a triangle. The model learns
// every row. From the first suspect on, a twin learns only the others, which doubles
// the cost for as long as there is a suspect.
//
// The two fits differ by the DFBETAS of Belsley, Kuh and Welsch (1980). If the far rows
// obey the same model, that difference varies less than the twin does (Hausman 1978),
// however far they are. So the twin's interval is the yardstick.
type comparison struct {
	suspects
	model   model
	twin    twin
	newTwin func() twin
}

func newComparison(m model, p, memory int, newTwin func() twin) *comparison {
	return &comparison{suspects: newSuspects(p, memory), model: m, twin: newTwin(), newTwin: newTwin}
}

func (c *comparison) learn(row []float64, number uint64, early []float64) {
	features, target := row[:len(row)-1], row[len(row)-1]
	parted := len(c.list) > 0
	if suspected := c.watch(row, number); !parted && len(c.list) > 0 {
		c.twin.follow(c.model)
	} else if !suspected && len(c.list) > 0 {
		c.twin.learn(features, target)
	}
	c.model.learn(features, target)
	if !discoversAt(c.n) {
		return
	}
	// The twin has learned what is only found now. It starts again, unless it has worse to show.
	if known := c.widest(); c.discover(early) > known || len(early) > 0 && slices.ContainsFunc(c.list, c.justFound) {
		c.twin = c.newTwin()
		c.relearn(c.twin, early)
	}
}

func (c *comparison) justFound(u suspect) bool { return u.late && u.latest == c.n }

func (c *comparison) report(e *estimator.Estimate) {
	if len(c.list) == 0 {
		return
	}
	labels := make([]string, len(e.Components))
	for i, component := range e.Components {
		labels[i] = component.Label
	}
	others := c.twin.estimate(labels)
	noise, linear := e.Figures["noise"]
	if others.Status != estimator.Ready || c.twin.Freedom() < 1 || linear && noise <= exactShare*c.targetSize() {
		return
	}
	doubt := studentT95(c.twin.Freedom()) / estimator.Z95 // the noise of a few rows may be low by chance
	var accused []*suspect
	var codelike, atOdds, pinned, recent bool
	for i := range c.list {
		u := &c.list[i]
		accused, codelike = append(accused, u), codelike || c.codelike(u)
		if c.codelike(u) && c.atOdds(u, others, doubt) {
			atOdds, recent = true, recent || c.memory == 0 || c.n-u.latest < uint64(c.memory)
		}
		pinned = pinned || c.plainCode(u) && pins(e.Components[u.column+1], others.Components[u.column+1])
	}
	factor := 1.0
	if linear {
		factor = noise / others.Figures["noise"]
	}
	moved := mostMoved(e.Components, others.Components)
	say := func(effect string, values ...any) string {
		return c.describe(accused, e.Components) + " " + fmt.Sprintf(effect, values...) + " " + outlierCure
	}
	switch {
	case moved.shift > decisiveShift*doubt && moved.uncovered > 1, codelike && moved.shift > doubtWidths*doubt, atOdds && moved.uncovered > harmfulShift:
		e.Distrust(Outlier, say("That decides the fit: the other rows put the coefficient of %q at %.4g.", labels[moved.index], *others.Components[moved.index].Value))
	case factor > decisiveFactor*doubt:
		e.Distrust(Outlier, say("That decides the intervals: the other rows put the noise at %.3g.", others.Figures["noise"]))
	case pinned:
		e.Distrust(Outlier, say("That alone holds the feature's coefficient near 0."))
	case atOdds && (recent || moved.shift > notableShift || factor > notableFactor):
		e.Note(Outlier, say("That does not fit the other rows, but does not decide the fit."))
	}
}

// atOdds reports whether a suspect's rows contradict the others, whose estimate this is. They
// cannot if the others do not determine their target, as for the only row of a dummy.
func (c *comparison) atOdds(u *suspect, others estimator.Estimate, doubt float64) bool {
	noise, linear := others.Figures["noise"]
	return c.twin.predict(u.mean[:len(u.mean)-1]).Upper != nil && u.miss(c.twin, !linear, noise, doubtWidths*doubt) > notableMiss
}

// targetSize is the largest magnitude of a target, far or not.
func (c *comparison) targetSize() float64 {
	last := len(c.columns) - 1
	size := max(c.columns[last].high.value, c.columns[last].low.value)
	for _, u := range c.list {
		if u.column == last {
			size = max(size, math.Abs(u.value))
		}
	}
	return size
}

// A move is how far the far rows have taken a coefficient from the others' value.
type move struct {
	index int
	// shift is in half-widths of the others' interval, and uncovered in those of the wider of the two.
	shift, uncovered float64
}

// mostMoved prefers a feature to the intercept, which moves with any of them.
func mostMoved(all, others []estimator.Component) (most move) {
	for i := len(all) - 1; i > 0 || i == 0 && most.uncovered <= harmfulShift && most.shift <= doubtWidths; i-- {
		if !all[i].Bounded() || !others[i].Bounded() {
			continue
		}
		by, yardstick := math.Abs(*all[i].Value-*others[i].Value), halfWidthOf(others[i])
		if by/yardstick > most.shift {
			most = move{i, by / yardstick, by / max(yardstick, halfWidthOf(all[i]))}
		}
	}
	return most
}

// pins reports whether far rows hold a coefficient at 0, more surely than the others
// could. An error code does just that, and the others may be too few to contradict it.
func pins(all, others estimator.Component) bool {
	return all.Bounded() && others.Bounded() &&
		pinningFactor*halfWidthOf(all) < halfWidthOf(others) && math.Abs(*all.Value) <= pinnedWidths*halfWidthOf(all)
}

func (c *comparison) size() int { return heap.Of[comparison](1) + c.suspects.size() + c.twin.size() }

func (c *comparison) code(coder *codec.Codec) {
	if c.suspects.code(coder); len(c.list) > 0 {
		c.twin.code(coder)
	}
}
