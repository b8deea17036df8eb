package intake

import (
	"sync/atomic"

	"github.com/monro/monro/server/internal/fault"
)

// Slots bound how many there are of something at once.
type Slots struct {
	limit int64
	full  error
	taken atomic.Int64
	// whole is what these are a share of, or nil.
	whole *Slots
}

// NewSlots returns slots whose refusal names what they hold, and the flag that sets their number.
func NewSlots(limit int, what, flag string) *Slots {
	return &Slots{limit: int64(limit), full: fault.Overloaded.Errorf("the daemon has %d %s, which is its limit; try again, or raise %s", limit, what, flag)}
}

// Share returns slots that each take one of these too, but leave one part in spared to others.
func (s *Slots) Share(spared int, what, flag string) *Slots {
	limit := int(s.limit)
	share := NewSlots(max(limit-max(limit/spared, 1), 1), what, flag)
	share.whole = s
	return share
}

// Take takes a slot, or fails at once.
func (s *Slots) Take() (err error) {
	if s.taken.Add(1) > s.limit {
		err = s.full
	} else if s.whole != nil {
		err = s.whole.Take()
	}
	if err != nil {
		s.taken.Add(-1)
	}
	return err
}

// InUse reports whether any slot is taken.
func (s *Slots) InUse() bool { return s.taken.Load() > 0 }

// Release gives back a slot that was taken.
func (s *Slots) Release() {
	if s.taken.Add(-1); s.whole != nil {
		s.whole.Release()
	}
}
