package alert

import (
	"math"
	"slices"
	"time"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/readings"
	"github.com/monro/monro/server/internal/engine/instance"
)

// codes are the notices that tell of a fault, and not of a setting that could be better.
var codes = []estimator.Code{
	estimator.Stuck, estimator.Silent, estimator.OutOfRange, estimator.Erratic, estimator.Unusual,
	estimator.Diverging, readings.Invalid, instance.FaultNotice, Failing,
}

const (
	// An alarm is flapping from this raise on, until its notice has neither come nor gone for calm.
	flappingRaise = 3
	calm          = 15 * time.Minute
	// It is then cleared only when the notice has stayed away for a hold, which doubles with each raise.
	firstHold, holdDoublings = time.Minute, 3
	// One invalid reading has a notice, but the alarm waits for another, and for the notice to have stood this long.
	invalidFor = time.Minute

	never = math.MaxInt64
)

// A sighting is an estimator at one look. That of a name without one has only the time.
type sighting struct {
	time        int64
	incarnation uint64
	// heard is when its latest observation arrived.
	heard   int64
	notices []estimator.Notice
}

func (s sighting) alarming() bool {
	return slices.ContainsFunc(s.notices, func(n estimator.Notice) bool { return slices.Contains(codes, n.Code) })
}

// update brings the record up to date with a sighting. It returns when time alone will next call for that.
func (r *record) update(s sighting) (review int64) {
	for _, n := range s.notices {
		if slices.Contains(codes, n.Code) && !slices.ContainsFunc(r.alarms, func(a alarm) bool { return a.code == n.Code }) {
			r.alarms = append(r.alarms, alarm{code: n.Code})
		}
	}
	ending := recovered
	if s.incarnation == 0 {
		ending = deleted
	} else if s.incarnation != r.incarnation {
		ending = replaced
	}
	r.incarnation, review = s.incarnation, never
	for i := range r.alarms {
		review = min(review, r.alarms[i].update(s, ending))
	}
	r.tidy()
	return review
}

// tidy drops the alarms that have nothing to remember.
func (r *record) tidy() {
	r.alarms = slices.DeleteFunc(r.alarms, func(a alarm) bool { return !a.present && !a.raised && a.raises == 0 && len(a.waiting) == 0 })
}

// update clears the alarm for the given cause, if its notice has gone.
func (a *alarm) update(s sighting, ending cause) (review int64) {
	found := slices.IndexFunc(s.notices, func(n estimator.Notice) bool { return n.Code == a.code })
	// After a kill or an import, the time for which a sensor was silent is forgotten. Only a reading ends a silence.
	present := found >= 0 || a.code == estimator.Silent && a.present && a.raised && s.heard == a.heard
	a.since = min(a.since, s.time) // the clock may have stepped back
	stood := time.Duration(s.time - a.since)
	// A new life has not flapped, and nor has a notice that ends a calm.
	if ending != recovered || stood >= calm && (present != a.present || !present) {
		a.raises = 0
	}
	if present != a.present {
		a.present, a.since, a.heard, stood = present, s.time, s.heard, 0
	} else if present && a.code == estimator.Silent {
		a.heard = s.heard // a reading may have come and grown old between two looks
	}
	switch {
	case present && !a.raised && a.code == readings.Invalid && (stood < invalidFor || s.heard == a.heard):
		if s.heard != a.heard {
			return a.since + int64(invalidFor)
		}
	case present && !a.raised:
		a.raises = min(a.raises+1, flappingRaise+holdDoublings)
		a.add(event{cause: noticed, time: s.time, flapping: a.raises >= flappingRaise, message: s.notices[found].Message})
	case !present && a.raised && stood < a.hold():
		return a.since + int64(a.hold())
	case !present && a.raised:
		a.add(event{cause: ending, time: s.time})
	}
	if !present && a.raises > 0 {
		return a.since + int64(calm)
	}
	return never
}

func (a *alarm) hold() time.Duration {
	if a.raises < flappingRaise {
		return 0
	}
	return firstHold << min(a.raises-flappingRaise, holdDoublings)
}

func (a *alarm) add(e event) {
	e.time = max(e.time, a.decided+1) // it is part of the id, and gives the order
	a.raised, a.decided = e.cause == noticed, e.time
	a.waiting = append(slices.Delete(a.waiting, 0, max(len(a.waiting)+1-maxEvents, 0)), e)
}

// forget takes out an event that has been delivered, unless later ones have pushed it out meanwhile.
func (r *record) forget(code estimator.Code, delivered event) {
	for i := range r.alarms {
		if a := &r.alarms[i]; a.code == code {
			a.told, a.waiting = delivered.cause == noticed, slices.DeleteFunc(a.waiting, func(e event) bool { return e.time == delivered.time })
		}
	}
	r.tidy()
}

// announced reports whether the receiver is known to have an alarm raised.
func (r *record) announced() bool {
	return slices.ContainsFunc(r.alarms, func(a alarm) bool { return a.told })
}
