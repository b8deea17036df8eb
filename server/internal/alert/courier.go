package alert

import (
	"context"
	"errors"
	"time"

	"go.uber.org/zap"

	"github.com/monro/monro/server/internal/pause"
	"github.com/monro/monro/server/internal/webhook"
)

const (
	// pollPeriod is how often the queue is looked at, and the least time between posts.
	pollPeriod = 250 * time.Millisecond
	// After a post that emptied the queue, alerts gather for what is left of maxDelay by the time that it can take to find one.
	maxDelay             = 9 * time.Second
	minGather, maxGather = time.Second, maxDelay - maxPeriod
	// A post that fails is tried again after these waits, doubling.
	minRetryWait, maxRetryWait = time.Second, 30 * time.Second
	// With its summary, a post stays under 4 MiB. Few receivers take much more, and those that take less say so.
	maxPostBytes = 4_000_000
	// minCutBytes is as far as posts shrink for want of an answer, which may have nothing to do with their size.
	minCutBytes = 64 << 10
	// What the receiver refuses even alone is set aside for so long, to let the rest through.
	asideFor = time.Minute
	// commitTimeout bounds the wait for a post's events to be durable.
	commitTimeout = 10 * time.Second
	logPeriod     = time.Minute
)

// A courier takes the queue to the receiver, one post at a time.
type courier struct {
	*office
	receiver Receiver
	// room is the most bytes of alerts in the next post. It is 0 while one estimator's at a time are tried.
	room      int
	retryWait time.Duration
	// due is the time of the next post. Not even a daemon that stops posts before welcome, which the receiver has named.
	due, welcome time.Time
	// logged is when a failure last was, and complained says that no success has been since.
	logged     time.Time
	complained bool
}

func newCourier(o *office, receiver Receiver) *courier {
	return &courier{office: o, receiver: receiver, room: maxPostBytes}
}

// run ends with working, but a post under way may take until posting ends.
func (c *courier) run(working, posting context.Context) {
	for pause.For(working, pollPeriod) {
		// The second pause lets a short round finish, so that what it finds goes out together.
		if c.counters.pending.Load() > 0 && !time.Now().Before(c.due) && pause.For(working, pollPeriod) {
			for c.deliver(posting) && pause.For(working, pollPeriod) {
				continue
			}
		}
	}
}

// flush posts without a pause, until a post fails.
func (c *courier) flush(ctx context.Context) {
	for ctx.Err() == nil && !time.Now().Before(c.welcome) && c.deliver(ctx) {
		continue
	}
	if pending := c.counters.pending.Load(); pending > 0 {
		c.log.Warn("stopping with alerts that have not been delivered; unless storage is ephemeral, they are kept", zap.Int64("pending", pending))
	}
}

// deliver makes one post if there is anything to send, and reports whether another should follow at once.
func (c *courier) deliver(ctx context.Context) (more bool) {
	// A shard that moved between the post and the note of it would have its next owner post again.
	defer c.shards.Pin(ctx)()
	p := c.pack(c.room)
	if len(p.entries) == 0 {
		return false
	}
	durable, cancel := context.WithTimeout(ctx, commitTimeout)
	defer cancel()
	if p.pending.Wait(durable) != nil {
		return false // the engine logs it, and loads the records again
	}
	began := time.Now()
	if err := c.receiver.Post(ctx, p.body()); err != nil {
		return c.failed(p, err)
	}
	c.acknowledge(p)
	c.counters.delivered.Add(1)
	if c.complained {
		c.log.Info("the webhook takes alerts again")
	}
	if c.retryWait, c.complained = 0, false; c.room == 0 || !p.full {
		c.room = maxPostBytes
	}
	if !p.full {
		// A change that just misses one round may be the last in the next.
		finding := 2 * time.Duration(c.counters.round.Load())
		c.due = began.Add(min(max(maxDelay-finding, minGather), maxGather))
	}
	return p.full
}

// failed decides when to try again, and with what. It reports whether that is at once.
func (c *courier) failed(p *post, err error) (atOnce bool) {
	failure, ok := errors.AsType[*webhook.Failure](err)
	if !ok {
		failure = &webhook.Failure{}
	}
	outcome := &c.counters.failed
	if failure.Refused {
		outcome = &c.counters.refused
	}
	outcome.Add(1)
	fields := []zap.Field{zap.Error(err), zap.Int("alerts", len(p.entries)), zap.Int("bytes", p.bytes)}
	longestWait := maxRetryWait
	switch {
	case failure.Refused && len(p.files) > 1:
		// Halving finds the size that the receiver takes, or else the one estimator whose alerts it does not.
		c.room, atOnce = p.bytes/2, failure.RetryAfter == 0
	case failure.Refused:
		c.setAside(p.files[0], time.Now().Add(asideFor))
		// The next alerts may well be taken, and must not be late for it. Or none may be, so they are tried singly.
		c.room, longestWait = 0, maxGather
		fields = append(fields, zap.String("name", p.files[0].name))
	case failure.CutShort:
		c.room = min(c.room, max(p.bytes/2, minCutBytes))
	}
	now := time.Now()
	if !atOnce {
		c.retryWait = min(max(2*c.retryWait, minRetryWait), longestWait)
		c.welcome, c.due = now.Add(failure.RetryAfter), now.Add(max(c.retryWait, failure.RetryAfter))
	}
	if now.Sub(c.logged) >= logPeriod {
		c.log.Warn("cannot post alerts to the webhook; they are being tried again", append(fields, zap.Int64("pending", c.counters.pending.Load()))...)
		c.logged, c.complained = now, true
	}
	return atOnce
}
