// Package alert tells a receiver when a notice of an estimator's health comes or goes.
//
// A patrol looks at the estimators that have changed, and holds their notices against their records: what has been
// decided before, which is kept in the shards' notes. A difference adds an event to the record. A courier posts the events
// once they are durable, and then takes them out. So a restart or a shard's next owner carries on from the records.
package alert

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/monro/monro/server/internal/engine"
)

// farewell is how long a daemon that stops goes on trying to deliver.
const farewell = 3 * time.Second

// A Receiver takes posts, as a [webhook.Hook] does.
type Receiver interface {
	Post(ctx context.Context, body []byte) error
}

// An Alerter is safe for concurrent use.
type Alerter struct {
	office *office
	// The end of working begins the farewell, and that of posting ends it.
	stopWorking, stopPosting context.CancelFunc
	done                     chan struct{}
}

// Stats is what an alerter has done, and has yet to do.
type Stats struct {
	// These count posts. One that was refused for its body has not failed as well.
	Delivered, Refused, Failed uint64
	// Pending is the alerts that wait to be delivered, and Dropped those for which there was no room.
	Pending int64
	Dropped uint64
	// Round is how long the latest look at all changed estimators took.
	Round time.Duration
}

type counters struct {
	delivered, refused, failed, dropped atomic.Uint64
	pending, round                      atomic.Int64
}

// Start follows all the estimators of the shards that are held, now or later, and the daemon's own parts.
func Start(shards *engine.Shards, parts Parts, receiver Receiver, log *zap.Logger) *Alerter {
	working, stopWorking := context.WithCancel(context.Background())
	posting, stopPosting := context.WithCancel(context.Background())
	a := &Alerter{newOffice(shards, log), stopWorking, stopPosting, make(chan struct{})}
	go func() {
		defer close(a.done)
		p, c := patrol{a.office, parts}, newCourier(a.office, receiver)
		var both sync.WaitGroup
		both.Go(func() { p.run(working) })
		both.Go(func() { c.run(working, posting) })
		both.Wait()
		// Half of the time is kept for the posts.
		looking, cancel := context.WithTimeout(posting, farewell/2)
		defer cancel()
		p.round(looking)
		c.flush(posting)
	}()
	return a
}

// Stop tries briefly to deliver what waits. The rest stays in the notes.
func (a *Alerter) Stop() {
	a.stopWorking()
	defer time.AfterFunc(farewell, a.stopPosting).Stop()
	<-a.done
	a.stopPosting()
}

// Stats never waits.
func (a *Alerter) Stats() Stats {
	c := &a.office.counters
	return Stats{
		Delivered: c.delivered.Load(), Refused: c.refused.Load(), Failed: c.failed.Load(),
		Pending: c.pending.Load(), Dropped: c.dropped.Load(), Round: time.Duration(c.round.Load()),
	}
}
