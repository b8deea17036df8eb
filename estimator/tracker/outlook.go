package tracker

import "github.com/monro/monro/estimator"

// An Outlook is what the default method makes of the signal, for a model that builds on it
// after every reading. Angles in it are unwrapped, so that they move without leaps.
type Outlook struct {
	// Learnt counts the readings that were neither copies nor late, and Reading is the latest of them.
	Learnt  uint64
	Reading float64
	// Level and Next are the values of those components, before any wait.
	Level, Next float64
	// HalfWidth is that of the interval of Next. It is infinite while there is none.
	HalfWidth float64
	// NonNegative says that the signal has never been below 0.
	NonNegative bool
}

// Outlook allocates nothing, unlike an estimate. It is zero before the first reading, and for a fixed pace.
func (t *Tracker) Outlook() Outlook {
	tuned, ok := t.method().(*selfTuning)
	if !ok || tuned.count == 0 {
		return Outlook{}
	}
	return tuned.outlook()
}

// SpikeHasStood reports whether, after such a wait, the default takes for the level a last reading that it had skipped.
func (t *Tracker) SpikeHasStood(wait estimator.Wait) bool {
	tuned, ok := t.method().(*selfTuning)
	return ok && tuned.spikeHasStood(wait)
}

func (t *selfTuning) outlook() Outlook {
	mixed, next, halfWidth := t.smoother.present()
	o := Outlook{
		Learnt: t.count - t.admission.copies - t.admission.late, Reading: t.smoother.bank.last,
		Level: mixed.level, Next: next, HalfWidth: halfWidth, NonNegative: t.nonNegative(),
	}
	if t.config.Held {
		o.Level = o.Reading
	}
	if o.NonNegative {
		o.Level, o.Next = max(o.Level, 0), max(o.Next, 0)
	}
	return o
}
