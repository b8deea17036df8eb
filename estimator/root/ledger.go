package root

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/trials"
)

const (
	// lostAfter failures in a row, every other trial is a scout. As many results
	// from scouts, with none from the method between them, move the search.
	lostAfter = 8
	// scoutsPerDoubling and scoutDoublings pace the widening of the scouts' range, which then starts again.
	scoutsPerDoubling, scoutDoublings = 2, 24
	// failureMemory is the number of trials that the share of failures looks back on.
	failureMemory = 50
	// The shares of failures that earn a notice, and distrust.
	manyFailures, mostFailures = 0.2, 0.5
)

// A ticket is what is remembered of an open trial.
type ticket struct {
	point []float64
	// epoch tells the stage that asked, and tick is the number of results known then.
	epoch, tick uint64
	// slot is the stage's own mark.
	slot  uint64
	scout bool
}

// A ledger keeps the trials of any method, and knows where they have given
// results. When the method's own points keep failing, it looks for others.
type ledger struct {
	problem
	open           trials.Open[ticket]
	count, results uint64
	residual       []float64

	// safe is the latest point that gave a result, or the start.
	safe []float64
	// streak counts the failures since then, and failing is their recent share.
	streak  uint64
	failing float64
	// turns counts the asks made while lost. haven is where scouts have had found results.
	turns, found uint64
	haven        []float64
}

func newLedger(p problem) ledger {
	return ledger{problem: p, safe: slices.Clone(p.Start), haven: make([]float64, p.Width()), residual: make([]float64, p.Width())}
}

// issue opens a trial where choose puts it, or else a scout, which stays within
// the first radius unless it may roam.
func (l *ledger) issue(roam bool, choose func(point []float64) (epoch, slot uint64)) (estimator.Trial, error) {
	if err := l.open.CheckRoom(); err != nil {
		return estimator.Trial{}, err
	}
	d := l.Width()
	both := make([]float64, 2*d) // ours and the caller's
	t := ticket{point: both[:d:d], tick: l.results}
	if l.streak >= lostAfter {
		l.turns++
	}
	if t.scout = l.turns%2 == 1; t.scout {
		l.scout(t.point, roam)
	} else {
		t.epoch, t.slot = choose(t.point)
	}
	for i, v := range t.point {
		t.point[i] = l.clamp(i, v)
	}
	copy(both[d:], t.point)
	return estimator.Trial{ID: l.open.Add(t), Point: both[d:]}, nil
}

func (l *ledger) scout(point []float64, roam bool) {
	if l.found > 0 {
		copy(point, l.haven)
		return
	}
	rng, span := rand.New(rand.NewPCG(l.turns, l.results)), 1.0
	if roam {
		span = math.Ldexp(1, int(l.turns/2/scoutsPerDoubling%scoutDoublings))
	}
	for i, x := range l.safe {
		r := span * l.radius(i, x)
		lo, hi := l.clamp(i, x-r), l.clamp(i, x+r)
		point[i] = lo + rng.Float64()*(hi-lo)
	}
}

// take closes a trial with its values, and leaves in l.residual how far they are
// from the target. Moved says that the search should start afresh from l.safe.
func (l *ledger) take(id uint64, values []float64) (t ticket, moved bool, err error) {
	if err := estimator.CheckValues(values, l.Width(), estimator.MaxMagnitude); err != nil {
		return t, false, err
	}
	if t, err = l.open.Take(id); err != nil {
		return t, false, err
	}
	l.count++
	l.results++
	l.failing -= l.failing / failureMemory
	for i, y := range values {
		l.residual[i] = y - l.target[i]
	}
	if t.scout {
		if l.streak < lostAfter {
			return t, false, nil
		}
		copy(l.haven, t.point)
		if l.found++; l.found < lostAfter {
			return t, false, nil
		}
	}
	copy(l.safe, t.point)
	l.streak, l.turns, l.found = 0, 0, 0
	return t, t.scout, nil
}

// miss closes a trial that failed.
func (l *ledger) miss(id uint64) (ticket, error) {
	t, err := l.open.Take(id)
	if err != nil {
		return t, err
	}
	l.count++
	l.failing += (1 - l.failing) / failureMemory
	if !t.scout {
		l.streak++
	} else if slices.Equal(t.point, l.haven) {
		l.found = 0
	}
	return t, nil
}

// retreat takes x halfway to the latest point that gave a result.
func (l *ledger) retreat(x []float64) {
	for i, safe := range l.safe {
		x[i] = (x[i] + safe) / 2
	}
}

// delay is the number of other results that came while a trial, just told, was open.
func (l *ledger) delay(t ticket) float64 { return float64(l.results - 1 - t.tick) }

// Abandon closes a trial without a result.
func (l *ledger) Abandon(id uint64) error {
	_, err := l.open.Take(id)
	return err
}

func (l *ledger) noteFailures(e *estimator.Estimate) {
	const message = "Many recent trials have failed, and the root may lie where they do. Check the plant, or set bounds that leave that region out."
	switch {
	case l.failing > mostFailures || l.streak >= lostAfter:
		e.Distrust(estimator.Failing, message)
	case l.failing > manyFailures:
		e.Note(estimator.Failing, message)
	}
}

func (l *ledger) code(c *codec.Codec) {
	c.Version(stateVersion)
	c.Count(&l.count, &l.results, &l.streak, &l.turns, &l.found)
	c.Float(&l.failing)
	l.codePoint(c, l.safe)
	c.AllWithin(estimator.MaxMagnitude, l.haven)
	l.open.Code(c, func(t *ticket) {
		c.Count(&t.epoch, &t.tick, &t.slot)
		c.Bool(&t.scout)
		if c.Reading() {
			t.point = make([]float64, l.Width())
		}
		l.codePoint(c, t.point)
	})
}

func (l *ledger) codePoint(c *codec.Codec, point []float64) {
	for i := range point {
		c.Between(l.clamp(i, math.Inf(-1)), l.clamp(i, math.Inf(1)), &point[i])
	}
}
