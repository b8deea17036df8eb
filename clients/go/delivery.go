package monro

import (
	"context"
	"errors"
	"io"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// maxEagerBatches is the queue length from which a batch is sent only when it is
// full, so that a slow or absent daemon does not fill the queue with tiny batches.
const maxEagerBatches = 4

// deliver is the writer's goroutine. It opens one stream after another until it
// is halted or meets an error that retrying cannot cure.
func (w *Writer) deliver(ctx context.Context) {
	var pause pauser
	for w.awaitWork(ctx) {
		d := delivery{Writer: w}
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

// A delivery is one stream. It sends the writer's queue from the start.
type delivery struct {
	*Writer
	stream monrov1.EstimatorService_StreamObserveClient
	// sent is how many batches at the head of the queue this stream has carried.
	// The writer's lock guards it.
	sent       int
	progressed bool
}

// run sends and receives until the stream fails or ctx ends, and says why.
func (d *delivery) run(ctx context.Context) *Error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	group, ctx := errgroup.WithContext(ctx)
	var err error
	if d.stream, err = d.client.service.StreamObserve(ctx); err != nil {
		return fromStatus(err)
	}
	d.client.reached.Store(true)
	group.Go(func() error { return d.send(ctx) })
	group.Go(d.receive)
	failure, _ := errors.AsType[*Error](group.Wait())
	d.update(func() { d.sequencer.stray = d.sequencer.stray || d.sent > 0 })
	return failure
}

func (d *delivery) send(ctx context.Context) error {
	for b := d.next(ctx); b != nil; b = d.next(ctx) {
		if err := d.stream.Send(&b.request); errors.Is(err, io.EOF) {
			break // receive has the last answers, and then the reason
		} else if err != nil {
			return fromStatus(err)
		}
	}
	return nil
}

// next waits for a batch to send. It is nil if there will be none on this stream.
func (d *delivery) next(ctx context.Context) *batch {
	d.mu.Lock()
	defer d.mu.Unlock()
	ready := func() bool { return d.sent < len(d.queue) || d.due && len(d.queue) < maxEagerBatches }
	if !d.await(ctx, ready) || ctx.Err() != nil {
		return nil
	}
	if d.sent == len(d.queue) {
		d.seal()
	}
	b := d.queue[d.sent]
	if b.sentAt.IsZero() {
		b.sentAt = time.Now()
		b.request.Acknowledged = d.queue[0].request.GetSequence() - 1
	} else if age(b.sentAt) >= d.client.retryLimit {
		// The daemon may have forgotten the writer, and would count the batch again.
		d.halt(errRetryLimit)
		return nil
	}
	d.sent++
	return b
}

// receive matches answers to batches. It always ends with an [*Error].
func (d *delivery) receive() error {
	for {
		response, err := d.stream.Recv()
		if err != nil {
			return streamFailure(err)
		}
		b := d.oldestSent()
		if b == nil || b.request.GetSequence() != response.GetSequence() {
			return errorf(0, "the daemon answered batch %d out of turn", response.GetSequence())
		}
		if err := d.settle(b, response); err != nil {
			return err
		}
		d.progressed = true
	}
}

func (d *delivery) oldestSent() *batch {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.sent == 0 {
		return nil
	}
	return d.queue[0]
}

// settle reports the refusals of the oldest batch and takes it off the queue.
func (d *delivery) settle(b *batch, response *monrov1.ObserveResponse) error {
	refused, runs := response.GetRefused(), response.GetRefusals()
	if rejection := response.GetRejection(); rejection != nil {
		reason := Reason(rejection.GetReason())
		if reason == errSequencePassed || reason == errSequenceReused {
			// This says nothing of what became of an earlier attempt, so it is no refusal.
			return errorf(reason, "%s", rejection.GetMessage())
		}
		refused, runs = b.count, []*monrov1.Refusal{{Count: b.count, Reason: rejection.GetReason(), Message: rejection.GetMessage()}}
	}
	refusals := refusalsIn(&b.request, b.first, runs)
	if d.onRefusal != nil {
		for refusal := range refusals {
			d.onRefusal(refusal)
		}
	}
	d.update(func() {
		d.refused.add(refused, runs, refusals)
		d.queue = slices.Delete(d.queue, 0, 1)
		d.queuedBytes -= b.bytes
		d.sent--
		d.lastFailure = nil
		if d.answered += uint64(b.count); d.answered < d.taken {
			d.silence.Reset(d.client.retryLimit)
		} else {
			d.silence.Stop()
		}
	})
	return nil
}
