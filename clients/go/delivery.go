package monro

import (
	"context"
	"errors"
	"io"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// maxEagerBatches is the queue length from which a batch is sent only when it is
// full, so that a slow or absent daemon does not fill the queue with tiny batches.
const maxEagerBatches = 4

// deliver is the writer's goroutine. It makes one delivery after another until it
// is halted or meets an error that retrying cannot cure.
func (w *Writer) deliver(ctx context.Context) {
	var pause pauser
	for w.awaitWork(ctx) {
		d := delivery{Writer: w, streams: map[path]*stream{}, lanes: map[int]*stream{}}
		failure := d.run(ctx)
		if ctx.Err() != nil {
			break
		}
		if !retryable(failure) {
			w.halt(failure)
			break
		}
		w.update(func() { w.lastFailure = failure })
		if d.progressed {
			pause = pauser{}
		}
		pause.wait(ctx)
	}
	w.update(func() { w.finish(context.Cause(ctx)) })
	close(w.done)
}

// awaitWork waits for something to send, so that an idle writer does not reconnect.
func (w *Writer) awaitWork(ctx context.Context) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.await(ctx, func() bool { return w.answered < w.taken }) && ctx.Err() == nil
}

// finish accounts for what has no answer. The caller holds the lock.
func (w *Writer) finish(cause error) {
	w.lingering.Stop()
	w.silence.Stop()
	w.ended, w.shut = true, w.client.stopped(cause, w.lastFailure)
	if w.answered < w.taken {
		doubt := &DoubtError{Answered: w.answered, Err: w.shut}
		for _, b := range w.queue {
			if !b.sentAt.IsZero() {
				doubt.InDoubt += uint64(b.count)
			}
		}
		doubt.Unsent = w.taken - w.answered - doubt.InDoubt
		w.shut, w.doubt = doubt, doubt
	}
	w.open, w.queue = nil, nil
}

// A delivery sends what has no answer in the writer's queue, from the start, until any of its streams fails.
//
// Batch n+1 must never reach a shard before batch n, and a daemon keeps the order only of one stream.
// So all batches in flight are cut by the same routes, and meanwhile each lane keeps to one stream.
type delivery struct {
	*Writer
	group *errgroup.Group
	// streams are all that are open, and lanes has the one that each lane is keeping to.
	streams map[path]*stream
	lanes   map[int]*stream
	// settling makes the streams take turns, so that refusals are reported in order.
	settling sync.Mutex

	// sent is the sequence of the last batch sent. The writer's lock guards it, and progressed.
	sent       uint64
	progressed bool
}

// A path takes the parts of a lane to an address.
type path struct{ lane, address int }

type stream struct {
	monrov1.EstimatorService_StreamObserveClient
	// waiting are the parts that it has carried and not answered, oldest first. The writer's lock guards them.
	waiting []*part
}

// run sends and receives until a stream fails or ctx ends, and says why.
func (d *delivery) run(ctx context.Context) *Error {
	d.group, ctx = errgroup.WithContext(ctx)
	d.group.Go(func() error { return d.send(ctx) })
	failure, _ := errors.AsType[*Error](d.group.Wait())
	d.update(func() {
		for _, s := range d.streams {
			d.sequencer.stray = d.sequencer.stray || len(s.waiting) > 0
		}
	})
	return failure
}

func (d *delivery) send(ctx context.Context) error {
	for b := d.next(ctx); b != nil; b = d.next(ctx) {
		routes, err := d.client.router.current(ctx)
		if err != nil {
			return fromStatus(err)
		}
		if b.sentAt.IsZero() && b.routes != routes {
			parts := b.cut(routes)
			d.update(func() { b.routes, b.parts = routes, parts })
		}
		if !d.awaitTurn(ctx, b) {
			break
		}
		for _, p := range b.parts {
			if err := d.open(ctx, p.lane); err != nil {
				return fromStatus(err)
			}
		}
		for _, p := range d.dispatch(b) {
			if err := d.lanes[p.lane].Send(p.request); errors.Is(err, io.EOF) {
				return nil // receive has the last answers, and then the reason
			} else if err != nil {
				return fromStatus(err)
			}
		}
	}
	return nil
}

// next waits for a batch to send. It is nil if there will be none in this delivery.
func (d *delivery) next(ctx context.Context) *batch {
	d.mu.Lock()
	defer d.mu.Unlock()
	queued := func() bool { return len(d.queue) > 0 && d.sequencer.last > d.sent }
	if !d.await(ctx, func() bool { return queued() || d.due && len(d.queue) < maxEagerBatches }) || ctx.Err() != nil {
		return nil
	}
	if !queued() {
		d.seal()
	}
	oldest := d.queue[0].request.GetSequence()
	return d.queue[max(d.sent+1, oldest)-oldest]
}

// awaitTurn waits until no batch before this one was cut by other routes. It is false if ctx ends first.
func (d *delivery) awaitTurn(ctx context.Context, b *batch) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	leads := func() bool { return d.answered >= b.first }
	if !d.await(ctx, func() bool { return leads() || d.queue[0].routes == b.routes }) {
		return false
	}
	if leads() {
		clear(d.lanes) // with nothing in flight, a lane may move
	}
	return true
}

// open gives a lane a stream, if it has none.
func (d *delivery) open(ctx context.Context, lane int) error {
	if d.lanes[lane] != nil {
		return nil
	}
	way := path{lane, d.client.router.routes.Load().orFallback(lane)}
	if d.streams[way] == nil {
		opened, err := d.client.router.serviceAt(way.address).StreamObserve(ctx)
		if err != nil {
			return err
		}
		d.client.reached.Store(true)
		s := &stream{EstimatorService_StreamObserveClient: opened}
		d.streams[way] = s
		d.group.Go(func() error { return d.receive(s) })
	}
	d.lanes[lane] = d.streams[way]
	return nil
}

// dispatch returns the parts of a batch that are to be sent now, and has their streams expect the answers.
func (d *delivery) dispatch(b *batch) (unanswered []*part) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if b.sentAt.IsZero() {
		b.sentAt = time.Now()
		for _, p := range b.parts {
			p.request.Acknowledged = d.queue[0].request.GetSequence() - 1
		}
	} else if age(b.sentAt) >= d.client.retryLimit {
		// The daemon may have forgotten the writer, and would count the batch again.
		d.halt(errRetryLimit)
		return nil
	}
	d.sent = b.request.GetSequence()
	for _, p := range b.parts {
		if s := d.lanes[p.lane]; p.answer == nil {
			s.waiting, unanswered = append(s.waiting, p), append(unanswered, p)
		}
	}
	return unanswered
}
