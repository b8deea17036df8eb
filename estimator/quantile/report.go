package quantile

import (
	"fmt"
	"math"
	"slices"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/moments"
)

// The codes of notices that only a table gives.
const (
	// OpenEnded: correlation leaves an end of an interval open.
	OpenEnded estimator.Code = "open_ended"
	// Lull: a memory in observations was filled in a much busier time.
	Lull estimator.Code = "lull"
)

const (
	// minSpreadWorth is the effective count that a standard deviation needs.
	minSpreadWorth = 1.5
	// shareSlack is rankSlack for weights that are not counts, as a share of their total.
	shareSlack = 1e-12
)

// Estimate has one component per configured probability.
func (t *Table) Estimate() estimator.Estimate { return t.EstimateAfter(estimator.Wait{}) }

// EstimateAfter is Estimate after a wait, for which a held value stands and a memory in time may fall silent.
func (t *Table) EstimateAfter(wait estimator.Wait) estimator.Estimate {
	return t.after(wait).estimate(t.knots.probabilities, wait)
}

// EstimateAt answers at any probabilities. Those that were not configured have
// coarser cells, and their intervals allow for the strongest correlation seen.
func (t *Table) EstimateAt(probabilities []float64) (estimator.Estimate, error) {
	return t.EstimateAtAfter(probabilities, estimator.Wait{})
}

// EstimateAtAfter is EstimateAt after a wait.
func (t *Table) EstimateAtAfter(probabilities []float64, wait estimator.Wait) (estimator.Estimate, error) {
	if err := checkProbabilities(probabilities); err != nil {
		return estimator.Estimate{}, err
	}
	return t.after(wait).estimate(probabilities, wait), nil
}

func (t *Table) estimate(probabilities []float64, wait estimator.Wait) estimator.Estimate {
	e := labelled(t.count, probabilities)
	if t.count == 0 {
		return e
	}
	t.answer(&e, probabilities)
	e.Figures = t.figures()
	t.reportCorrelation(&e)
	t.reportTimes(&e, wait)
	return e
}

// answer sets the values, their intervals and the status.
func (t *Table) answer(e *estimator.Estimate, probabilities []float64) {
	worth, strongest := t.worth(), t.inflation()
	tooFew, opened := false, false
	numbers := make([][3]float64, len(probabilities)) // one allocation for all
	for i, p := range probabilities {
		inflation := strongest
		if own := slices.Index(t.knots.probabilities, p); own >= 0 && t.blocks != nil {
			inflation = t.blocks.probes[own].inflation()
		}
		c, tilt := &e.Components[i], t.tilt(p)
		margin, least := rankMargin(p, worth, tilt*inflation), rankMargin(p, worth, tilt)
		value, lower, upper := &numbers[i][0], &numbers[i][1], &numbers[i][2]
		c.Value, *value = value, t.quantile(p)
		if p-margin > 0 {
			c.Lower, *lower = lower, t.quantile(p-margin)
		}
		if p+margin < 1 {
			c.Upper, *upper = upper, t.quantile(p+margin)
		}
		tooFew = tooFew || p-least <= 0 || p+least >= 1
		opened = opened || c.Lower == nil && p-least > 0 || c.Upper == nil && p+least < 1
	}
	if e.Status = estimator.Ready; tooFew && !t.full() {
		e.Status = estimator.WarmingUp
	}
	if opened {
		cure := "More observations may close it"
		if t.window != nil {
			cure = "A longer memory may close it"
		}
		e.Note(OpenEnded, "An interval has an open end, because correlated observations say less about a tail than their count suggests. "+cure+", as may a probability nearer 0.5.")
	}
}

func (t *Table) quantile(p float64) float64 {
	switch {
	case t.held != nil && len(t.knots.values) == 0:
		standing, _ := t.held.value.Standing(estimator.Wait{})
		return standing
	case t.held != nil || t.ageing != nil:
		return t.knots.quantile(p, shareSlack*t.knots.total)
	}
	return t.knots.quantile(p, rankSlack)
}

// inflation is the largest factor that correlation puts on the variance of a share.
func (t *Table) inflation() float64 {
	if t.window != nil {
		return t.window.inflation()
	}
	_, inflation := t.blocks.strongest()
	return inflation
}

// full reports whether there is a memory that more observations would not add to.
func (t *Table) full() bool {
	if t.forgetting != nil {
		return t.count >= t.forgetting.memory
	}
	return t.window != nil && t.window.full
}

func (t *Table) figures() map[string]float64 {
	figures, worth := map[string]float64{}, t.worth()
	if t.window != nil || t.held != nil {
		figures["effective_count"] = worth
	}
	if t.blocks != nil {
		figures["dependence"], _ = t.blocks.strongest()
	}
	switch {
	case t.window != nil:
		if recent := t.window.extremes(); !recent.empty() && (t.window.full || !t.window.partial) {
			figures["recent_min"], figures["recent_max"] = recent.low, recent.high
		}
	case t.held != nil:
		figures["min"], figures["max"] = t.held.extremes.low, t.held.extremes.high
	default:
		figures["min"], figures["max"] = t.knots.values[0], t.knots.values[len(t.knots.values)-1]
	}
	if t.held != nil {
		worth = math.Inf(1) // held values are the whole signal, not a sample of it
	}
	if deviation, ok := t.spread.Deviation(worth); ok && worth >= minSpreadWorth && !t.spread.incomplete {
		figures[moments.Figure] = deviation
	}
	return figures
}

func (t *Table) reportCorrelation(e *estimator.Estimate) {
	switch {
	case t.window != nil && t.window.batches.Correlated():
		e.Note(estimator.Correlated, "The observations are correlated or drift. These are the quantiles of the recent ones, with widened intervals. If swings last as long as the memory, the long-run quantiles may lie outside them; for those, lengthen the memory.")
	case t.blocks != nil && t.blocks.correlated(t.held != nil):
		e.Note(estimator.Correlated, "The observations are correlated or drift. These are the quantiles of everything seen so far, with widened intervals. To follow the recent ones, set a memory.")
	}
}

func (t *Table) reportTimes(e *estimator.Estimate, wait estimator.Wait) {
	t.audit.ReportUnit(e)
	if t.held != nil {
		t.held.value.Report(e)
		return
	}
	t.audit.ReportOnChange(e)
	if t.forgetting != nil {
		t.audit.ReportOrder(e)
		t.forgetting.lull.report(e)
	}
	if patience := t.Patience(); patience > 0 && wait.Served >= patience {
		e.Note(estimator.Silent, fmt.Sprintf("Nothing has arrived for longer than the memory of %v, so these are the quantiles from before the silence. Check the sender, or lengthen the memory.", t.ageing.memory))
	}
}
