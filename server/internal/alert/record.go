package alert

import (
	"math"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/codec"
)

const (
	// notePrefix and an estimator's name are the key of its record.
	notePrefix    = "alert/"
	recordVersion = 1
	// maxAlarms leaves room for the codes of later versions.
	maxAlarms = 64
	// maxEvents is how many of an alarm's latest events wait. The last is always its present state.
	maxEvents = 2
)

// A record is all that is remembered of one name. Most have none. Times are Unix nanoseconds.
type record struct {
	// incarnation is that of the estimator at the latest look, or 0 if it had gone.
	incarnation uint64
	alarms      []alarm
}

// An alarm is the course of one notice.
type alarm struct {
	code estimator.Code
	// present says whether the notice was there at the latest look, and since says when that last changed.
	present bool
	since   int64
	// heard is the arrival of the estimator's latest observation, at that time.
	heard int64
	// raised is the state of the latest event, and decided is its time.
	raised  bool
	decided int64
	// told is the state of the latest event that was delivered.
	told bool
	// raises counts them since the alarm was last calm.
	raises int
	// waiting are the events that have not been delivered, oldest first.
	waiting []event
}

// An event is one alert for the receiver. Its name, code and time identify it.
type event struct {
	cause    cause
	time     int64
	flapping bool
	// message is the notice's, for a raise.
	message string
}

// A cause is why there is an event. All but the first clear the alarm. The numbers are stored.
type cause uint8

const (
	noticed cause = iota
	recovered
	replaced
	deleted
)

func (r *record) code(c *codec.Codec) {
	c.Version(recordVersion)
	c.Uint(&r.incarnation)
	codec.Resize(c, &r.alarms, maxAlarms)
	for i := range r.alarms {
		a := &r.alarms[i]
		c.String((*string)(&a.code))
		c.Bool(&a.present)
		c.Int(&a.since)
		c.Int(&a.heard)
		c.Bool(&a.raised)
		c.Int(&a.decided)
		c.Bool(&a.told)
		codec.Bounded(c, &a.raises, math.MaxInt32)
		codec.Resize(c, &a.waiting, maxEvents)
		for j := range a.waiting {
			e := &a.waiting[j]
			codec.Bounded(c, &e.cause, deleted)
			c.Int(&e.time)
			c.Bool(&e.flapping)
			c.String(&e.message)
		}
	}
}

// note is nil for a record that has nothing to remember.
func (r *record) note() []byte {
	if len(r.alarms) == 0 {
		return nil
	}
	note, _ := codec.Append(nil, r.code) // only a count beyond its bound could fail
	return note
}

// pending counts the events that wait.
func (r *record) pending() (events int) {
	for _, a := range r.alarms {
		events += len(a.waiting)
	}
	return events
}
