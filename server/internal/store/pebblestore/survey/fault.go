package survey

import (
	"fmt"
	"math"

	"github.com/cockroachdb/pebble/v2"

	"github.com/monro/monro/internal/codec"
)

// Ever is later than every sequence number.
const Ever pebble.SeqNum = math.MaxUint64

// A Fault is something wrong with a file. As an error it is [codec.ErrDamaged].
type Fault struct {
	// File is a path within the data directory, and Problem goes on from there, as in "is missing".
	File, Problem string
	// Loss is nil if all that the store held can still be read.
	Loss *Loss
}

func (f *Fault) Error() string { return f.File + " " + f.Problem }

func (f *Fault) Unwrap() error { return codec.ErrDamaged }

// A Loss bounds the entries that a fault may have taken.
type Loss struct {
	// Their keys are from From to To. Each is nil for no bound.
	From, To []byte
	// A bound is itself spared if it was read from the same table, which has each key once.
	SparesFrom, SparesTo bool
	// Their sequence numbers are below Before.
	Before pebble.SeqNum
}

// Touches reports whether a key from one to another, both included, may have been lost.
func (l *Loss) Touches(from, to string) bool {
	afterStart := to > string(l.From) || to == string(l.From) && !l.SparesFrom
	return afterStart && (l.To == nil || from < string(l.To) || from == string(l.To) && !l.SparesTo)
}

func anything() *Loss { return &Loss{Before: Ever} }

func (s *Survey) fault(name string, loss *Loss, format string, args ...any) {
	s.Faults = append(s.Faults, &Fault{File: s.disk.PathJoin(PebbleDir, name), Problem: fmt.Sprintf(format, args...), Loss: loss})
}

func (s *Survey) noteMended(name string, offsets []int) {
	for _, offset := range offsets {
		s.fault(name, nil, "has a flipped bit in the part that starts at byte %d, which its checksum puts right", offset)
	}
}
