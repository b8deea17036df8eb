package monro

import (
	"context"
	"errors"
	"math"
	"sync"
	"time"
)

const (
	// linger is how long an observation waits for others to share its batch.
	linger = 20 * time.Millisecond
	// maxQueuedBatches is within the 256 whose answers the daemon remembers.
	maxQueuedBatches = 128
	maxQueuedBytes   = 8 << 20
)

// The times that Unix nanoseconds can express.
var earliestTime, latestTime = time.Unix(0, math.MinInt64), time.Unix(0, math.MaxInt64)

// A Writer streams observations to any number of estimators, in the order given.
// It batches them, sends without waiting for answers, and after a lost
// connection sends again what was not answered; the daemon counts each once.
//
// A Writer is safe for concurrent use. It must be closed.
type Writer struct {
	client    *Client
	onRefusal func(Refusal)
	// halt ends delivery, and done is closed when it has ended.
	halt context.CancelCauseFunc
	done chan struct{}
	// unhook detaches the writer from the context that it was made with.
	unhook   func() bool
	released sync.Once

	mu sync.Mutex
	// changed is broadcast whenever something happens that anybody waits for.
	changed sync.Cond
	// shut is why no more observations are taken, or nil.
	shut error
	// open is the batch being filled, or nil; due says that it has waited long enough.
	open *batch
	due  bool
	// lastShape is that of the batch sealed last.
	lastShape shape
	// queue holds the sealed batches that have no answer yet, oldest first.
	queue       []*batch
	queuedBytes int
	sequencer   *sequencer
	// taken and answered count observations.
	taken, answered uint64
	refused         RefusedError
	// lingering makes the open batch due. silence halts a writer that has waited
	// for an answer for the whole retry limit.
	lingering, silence *time.Timer
	// lastFailure is why the writer is reconnecting, or nil.
	lastFailure *Error
	// ended says that delivery is over, and doubt what it left undone, if anything.
	ended bool
	doubt error
}

// A WriterOption changes how [Client.NewWriter] sets up a writer.
type WriterOption func(*Writer)

// OnRefusal has the writer call handle for each refused observation as soon as it
// hears of it, in order; the daemon describes up to 1000 runs of them per batch.
// Later answers wait for handle, so it must not use the writer.
func OnRefusal(handle func(Refusal)) WriterOption {
	return func(w *Writer) { w.onRefusal = handle }
}

// NewWriter returns a writer. It does not need the daemon to be up yet.
//
// When ctx ends, the writer takes no more observations, and calls that are
// waiting for room fail. It goes on delivering those it has, until it is closed.
func (c *Client) NewWriter(ctx context.Context, options ...WriterOption) *Writer {
	w := &Writer{client: c, done: make(chan struct{}), sequencer: newSequencer()}
	w.changed.L = &w.mu
	for _, option := range options {
		option(w)
	}
	var delivery context.Context
	delivery, w.halt = context.WithCancelCause(c.life)
	w.lingering = stoppedTimer(func() { w.update(func() { w.due = w.open != nil }) })
	w.silence = stoppedTimer(func() { w.halt(errRetryLimit) })
	w.unhook = context.AfterFunc(ctx, func() { w.shutWith(context.Cause(ctx)) })
	go w.deliver(delivery)
	return w
}

func stoppedTimer(f func()) *time.Timer {
	t := time.AfterFunc(math.MaxInt64, f)
	t.Stop()
	return t
}

// Observe queues one observation, which is as many values as its estimator's
// width. It waits only while the queue is full.
//
// An error means that the observation was not taken. Whether the daemon counted
// it is known later, from [Writer.Flush] or [Writer.Close].
func (w *Writer) Observe(name string, values ...float64) error {
	return w.take(name, values, 0, false)
}

// ObserveAt is [Writer.Observe] for an observation that has a time.
func (w *Writer) ObserveAt(name string, at time.Time, values ...float64) error {
	if at.Before(earliestTime) || at.After(latestTime) {
		return errorf(ErrInvalidRequest, "the time of an observation is %v; want one between the years 1678 and 2262", at)
	}
	return w.take(name, values, at.UnixNano(), true)
}

func (w *Writer) take(name string, values []float64, unixNano int64, timed bool) error {
	if err := checkName(name); err != nil {
		return err
	}
	if len(values) == 0 || len(values) > maxWidth {
		return errorf(ErrWrongWidth, "an observation for %q has %d values; want as many as the estimator's width", name, len(values))
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	for w.shut == nil && w.open != nil && !w.open.takes(timed) {
		if len(w.queue) < maxQueuedBatches && w.queuedBytes < maxQueuedBytes {
			w.seal()
		} else {
			w.changed.Wait()
		}
	}
	if w.shut != nil {
		return w.shut
	}
	if w.open == nil {
		w.open = newBatch(w.taken, w.lastShape)
		w.lingering.Reset(linger)
		if len(w.queue) == 0 {
			w.silence.Reset(w.client.retryLimit)
			w.changed.Broadcast() // time to deliver
		}
	}
	w.open.add(name, values, unixNano, timed)
	w.taken++
	return nil
}

// seal numbers the open batch and queues it. The caller holds the lock.
func (w *Writer) seal() {
	b := w.open
	b.request.Writer, b.request.Sequence = w.sequencer.id, w.sequencer.next()
	w.queue = append(w.queue, b)
	w.queuedBytes += b.bytes
	w.open, w.due, w.lastShape = nil, false, b.shape()
	w.changed.Broadcast()
}

// Flush waits until the daemon has answered for every observation taken so far.
// Nil means that all since the last Flush are counted, and durable.
//
// Otherwise the error holds a [*RefusedError] for those refused since then, a
// [*DoubtError] if the writer has given up, or both. If ctx ends first, Flush
// returns its error and the writer carries on. So it does with [ErrUnreachable],
// after 5 seconds, if the client has never reached the daemon.
//
// Each refusal is returned once: of concurrent calls, only one gets it.
func (w *Writer) Flush(ctx context.Context) error {
	ctx, stop := w.client.untilHopeless(ctx)
	defer stop()
	w.mu.Lock()
	defer w.mu.Unlock()
	if !w.awaitAnswers(ctx) {
		return w.client.stopped(context.Cause(ctx), w.lastFailure)
	}
	return w.report()
}

// Close delivers what the writer holds, ends it, and reports as [Writer.Flush]
// does. Where Flush would leave the writer to carry on, Close gives up with a [*DoubtError].
func (w *Writer) Close(ctx context.Context) error {
	ctx, stop := w.client.untilHopeless(ctx)
	defer stop()
	w.unhook()
	w.shutWith(ErrClosed)
	w.mu.Lock()
	delivered := w.awaitAnswers(ctx)
	w.mu.Unlock()
	if delivered {
		w.halt(ErrClosed)
	} else {
		w.halt(context.Cause(ctx))
	}
	<-w.done
	w.released.Do(func() { w.client.release(ctx, w.sequencer) })

	w.mu.Lock()
	defer w.mu.Unlock()
	return w.report()
}

// awaitAnswers waits for the answers to all observations taken so far, or for
// delivery to end. It is false if ctx ends first. The caller holds the lock.
func (w *Writer) awaitAnswers(ctx context.Context) bool {
	w.due = w.open != nil
	w.changed.Broadcast()
	taken := w.taken
	return w.await(ctx, func() bool { return w.answered >= taken || w.ended })
}

// await waits until ready holds. It is false if ctx ends first. The caller holds the lock.
func (w *Writer) await(ctx context.Context, ready func() bool) bool {
	if ready() {
		return true
	}
	defer context.AfterFunc(ctx, func() { w.update(func() {}) })()
	for ctx.Err() == nil {
		if w.changed.Wait(); ready() {
			return true
		}
	}
	return false
}

// report hands over the refusals, and repeats any doubt. The caller holds the lock.
func (w *Writer) report() error {
	refused := w.refused
	w.refused = RefusedError{}
	switch {
	case refused.Count == 0:
		return w.doubt
	case w.doubt == nil:
		return &refused
	}
	return errors.Join(w.doubt, &refused)
}

func (w *Writer) shutWith(cause error) {
	w.update(func() {
		if w.shut == nil {
			w.shut = cause
		}
	})
}

// update makes a change under the lock, and wakes all who wait.
func (w *Writer) update(change func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	change()
	w.changed.Broadcast()
}
