package alert

import (
	"context"
	"time"

	"github.com/monro/monro/server/internal/pause"
)

const (
	// Rounds begin so far apart that they take one part in easyShare of a core, as long as that is within these periods.
	minPeriod, maxPeriod = time.Second, 3 * time.Second
	easyShare            = 20
	// However many estimators have changed, a round takes no more than one part in mostShare.
	mostShare = 4
	// A shard's lock is given back after maxHold, or after the one estimate that outlasts it.
	maxHold = 250 * time.Microsecond
	// Shorter rests are added up, since a timer would overshoot them. What seems to call for a longer one was a process that stood still.
	minRest, maxRest = 10 * time.Millisecond, 500 * time.Millisecond
)

// A patrol looks at the estimators that have changed, and at the records that are due for review.
type patrol struct {
	*office
	ownParts Parts
}

func (p patrol) run(ctx context.Context) {
	for rest := minPeriod; pause.For(ctx, rest); {
		began := time.Now()
		work := p.round(ctx)
		took := time.Since(began)
		p.counters.round.Store(int64(took))
		rest = min(max(easyShare*work, minPeriod), maxPeriod) - took
	}
}

// round takes the shards in turn, a little of each at a time. What changes meanwhile is left for the next. It returns how long it worked.
func (p patrol) round(ctx context.Context) (work time.Duration) {
	p.readParts(p.ownParts)
	defer p.examineParts() // once every record is at hand
	type stop struct{ shard, changed int }
	const uncounted = -1
	stops := make([]stop, p.shards.Len())
	for shard := range stops {
		stops[shard] = stop{shard, uncounted}
	}
	for owed := time.Duration(0); len(stops) > 0; {
		unfinished := stops[:0]
		for _, s := range stops {
			// A shard that does not serve has nothing to look at, and will be looked through when it does.
			_, _ = p.visit(s.shard, func(v visit) {
				began := time.Now()
				if s.changed == uncounted {
					s.changed = v.Changed()
				}
				if !v.examineSome(&s.changed, began) {
					unfinished = append(unfinished, s)
				}
				took := time.Since(began)
				work, owed = work+took, owed+(mostShare-1)*took
			})
			if owed >= minRest {
				pause.For(ctx, min(owed, maxRest))
				owed = 0
			}
			if ctx.Err() != nil {
				return work
			}
		}
		stops = unfinished
	}
	return work
}

// examineSome takes the reviews that are due, and then up to so many changed names, which it counts down. It reports whether it got through them.
func (v visit) examineSome(changed *int, began time.Time) (finished bool) {
	for now := v.Now(); ; {
		name, ok := v.reviews.Next(now)
		if !ok && *changed > 0 {
			*changed--
			name, ok = v.NextChanged()
		}
		if !ok {
			return true
		} else if v.examine(name); time.Since(began) >= maxHold {
			return false
		}
	}
}
