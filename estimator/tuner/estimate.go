package tuner

import (
	"fmt"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/codec"
)

const (
	// The estimate is warming up for this many pairs, and as many more per parameter.
	warmPairs, warmPairsEach = 20, 5
	// boundMargin is the share of a range within which a value is at its bound.
	boundMargin = 0.002
	// centreWindow is the number of centre trials in the recent loss.
	centreWindow = 8
	// Failing is more than failingShare of about failureWindow trials, once minFailures have failed.
	failureWindow, failingShare, minFailures = 50, 0.25, 3
	// flatRun equal losses in a row are no signal.
	flatRun = 50
)

// A report is a method's part of the estimate.
type report struct {
	// value is the recommendation, and probe a usual distance from the centre to a side, as a share.
	value, probe []float64
	step, scale  float64
	pairs        uint64
	noSignal     bool
}

// recent summarises the told trials, whether or not their groups were finished.
type recent struct {
	count, failures uint64
	failureRate     float64
	centre          window
	// run is the number of losses in a row that have equalled latest.
	run    uint64
	latest float64
}

func (r *recent) add(slot int, outcome state, loss float64) {
	if outcome == lost {
		return
	}
	r.count++
	r.failureRate += (indicator(outcome == failed) - r.failureRate) * max(1/float64(r.count), 2.0/(failureWindow+1))
	if outcome == failed {
		r.failures++
		return
	}
	if slot == middle {
		r.centre.add(loss, centreWindow)
	}
	if loss != r.latest {
		r.run, r.latest = 0, loss
	}
	r.run++
}

func (r *recent) code(c *codec.Codec) {
	c.Count(&r.count, &r.failures, &r.run)
	c.Float(&r.failureRate, &r.latest)
	r.centre.code(c, centreWindow)
}

// Estimate has one component per parameter: the recommended value, which is an
// average of the centres and never the luckiest trial, and the centre as Last.
func (t *Tuner) Estimate() estimator.Estimate {
	r, centre := t.method.report(), t.method.centre()
	e := estimator.Estimate{Count: t.recent.count, Notices: t.Warnings(), Figures: map[string]float64{"step": r.step}}
	var pinned []string
	for i, a := range t.space.axes {
		probe := (a.at(a.share(centre[i])+r.probe[i]) - a.at(a.share(centre[i])-r.probe[i])) / 2
		if a.integer {
			probe = max(probe, 0.5)
		}
		c := estimator.Component{Label: a.name, Last: new(a.round(centre[i])), Figures: map[string]float64{"probe": probe}}
		if e.Count > 0 {
			c.Value = new(a.round(r.value[i]))
			share, binary := a.share(*c.Value), a.integer && a.max-a.min == 1
			if min(share, 1-share) <= boundMargin && !binary {
				pinned = append(pinned, strconv.Quote(a.name))
			}
		}
		e.Components = append(e.Components, c)
	}
	if e.Count == 0 {
		return e
	}
	e.Figures["failed_trials"] = float64(t.recent.failures)
	if r.scale > 0 {
		e.Figures["loss_scale"] = r.scale
	}
	if len(t.recent.centre) > 0 {
		e.Figures["center_loss"] = t.sign * stat.Mean(t.recent.centre, nil)
	}
	e.Status = estimator.WarmingUp
	if r.pairs >= uint64(warmPairs+warmPairsEach*len(centre)) {
		e.Status = estimator.Ready
	}
	if r.noSignal || t.recent.run >= flatRun {
		t.noteNoSignal(&e)
	} else if e.Status == estimator.Ready && len(pinned) > 0 {
		e.Note(estimator.AtBound, fmt.Sprintf("The recommendation is at a bound of %s, so the optimum may lie beyond it. Widen the bounds if they allow it.", strings.Join(pinned, ", ")))
	}
	t.noteFailures(&e)
	return e
}

func (t *Tuner) noteNoSignal(e *estimator.Estimate) {
	widen := "widen the bounds"
	if t.space.maxMove > 0 {
		widen = "raise max_move"
	}
	e.Distrust(estimator.NoSignal, "The loss does not depend on the parameters, as far as recent trials can tell. Check that they reach what is measured; then run more trials, make each less noisy, or "+widen+".")
}

func (t *Tuner) noteFailures(e *estimator.Estimate) {
	switch {
	case t.rescue.streak >= scoutAfter:
		e.Distrust(estimator.Failing, "Every recent trial has failed, those at the centre too. Check whatever runs them, or start from a point that is known to work.")
	case t.recent.failures >= minFailures && t.recent.failureRate > failingShare:
		e.Note(estimator.Failing, fmt.Sprintf("About %.0f%% of recent trials have failed. Narrow the bounds to where trials work, or check whatever runs them.", 100*t.recent.failureRate))
	}
}
