package monro

import (
	"context"
	"errors"
	"io"
	"iter"
	"maps"
	"slices"
	"time"

	"google.golang.org/protobuf/types/known/durationpb"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// A Change is news of one estimator.
type Change struct {
	Name string
	// Estimate is the newest, or nil if the estimator has been deleted.
	Estimate *monrov1.Estimate
}

// Watch yields an estimator's estimate now and whenever it changes, at most once
// per interval (0 means the daemon's default, 0.1 s). A slow reader skips to the
// newest. After a lost connection, or a pause for which the daemon has ended the
// stream, it yields the current estimate and goes on.
//
// The sequence ends only with an error: that of ctx, [ErrNotFound] at the start,
// or [ErrUnavailable] after an outage longer than the retry limit.
func (c *Client) Watch(ctx context.Context, name string, interval time.Duration) iter.Seq2[Change, error] {
	if err := checkName(name); err != nil {
		return func(yield func(Change, error) bool) { yield(Change{}, err) }
	}
	return c.watch(ctx, &monrov1.WatchEstimatesRequest{Target: &monrov1.WatchEstimatesRequest_Name{Name: name}}, interval)
}

// WatchPrefix is [Client.Watch] for all names that begin with prefix, now or later.
func (c *Client) WatchPrefix(ctx context.Context, prefix string, interval time.Duration) iter.Seq2[Change, error] {
	return c.watch(ctx, &monrov1.WatchEstimatesRequest{Target: &monrov1.WatchEstimatesRequest_Prefix{Prefix: prefix}}, interval)
}

func (c *Client) watch(ctx context.Context, request *monrov1.WatchEstimatesRequest, interval time.Duration) iter.Seq2[Change, error] {
	if interval != 0 {
		request.MinInterval = durationpb.New(interval)
	}
	return func(yield func(Change, error) bool) {
		ctx, cancel := c.bind(ctx)
		defer cancel(nil)
		w := watcher{client: c, request: request, yield: yield, known: map[string]bool{}}
		if err := w.run(ctx); !errors.Is(err, errLoopLeft) {
			yield(Change{}, err)
		}
	}
}

// errLoopLeft means that the reader has broken out of its loop.
var errLoopLeft = errors.New("loop left")

// A watcher makes one sequence of changes out of successive streams.
type watcher struct {
	client  *Client
	request *monrov1.WatchEstimatesRequest
	yield   func(Change, error) bool

	// known are the names that the reader believes to exist.
	known map[string]bool
	begun bool
	// lostAt is when the present outage began, or zero.
	lostAt time.Time
	pause  pauser
}

func (w *watcher) run(ctx context.Context) error {
	for {
		err := w.follow(ctx)
		failure, ok := errors.AsType[*Error](err)
		switch {
		case errors.Is(err, errLoopLeft):
			return err
		case w.client.over(ctx):
			return context.Cause(ctx)
		case !ok:
			return err
		case w.begun && failure.Reason == ErrNotFound:
			// It was deleted during the outage. Like an unbroken watch, wait for it to return.
			w.lostAt = time.Time{}
			if err := w.report(w.request.GetName(), nil); err != nil {
				return err
			}
		case !retryable(failure):
			return failure
		case !w.client.reached.Load():
			return w.client.unreachable(failure)
		case w.lostAt.IsZero():
			w.lostAt = time.Now()
		case time.Since(w.lostAt) >= w.client.retryLimit:
			return w.client.stopped(errRetryLimit, failure)
		}
		w.pause.wait(ctx)
	}
}

// follow reports what one stream sends, until it fails.
func (w *watcher) follow(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stream, err := w.client.service.WatchEstimates(ctx, w.request)
	if err != nil {
		return fromStatus(err)
	}
	w.client.reached.Store(true)
	for first := true; ; first = false {
		response, err := stream.Recv()
		if err != nil {
			return streamFailure(err)
		}
		w.begun, w.lostAt, w.pause = true, time.Time{}, pauser{}
		deleted := response.GetDeleted()
		if first {
			missed, err := w.missedDeletions(ctx)
			if err != nil {
				return err
			}
			deleted = append(deleted, missed...)
		}
		for _, name := range deleted {
			if err := w.report(name, nil); err != nil {
				return err
			}
		}
		for _, estimate := range response.GetEstimates() {
			if err := w.report(estimate.GetName(), estimate); err != nil {
				return err
			}
		}
	}
}

// missedDeletions finds the names under a prefix that went while no stream was open.
func (w *watcher) missedDeletions(ctx context.Context) ([]string, error) {
	if len(w.known) == 0 || w.request.GetName() != "" {
		return nil, nil
	}
	gone := maps.Clone(w.known)
	for estimator, err := range w.client.List(ctx, w.request.GetPrefix()) {
		if err != nil {
			return nil, err
		}
		delete(gone, estimator.GetName())
	}
	return slices.Sorted(maps.Keys(gone)), nil
}

// report passes on a change, unless it is the deletion of what the reader never saw.
func (w *watcher) report(name string, estimate *monrov1.Estimate) error {
	switch {
	case estimate != nil:
		w.known[name] = true
	case w.known[name]:
		delete(w.known, name)
	default:
		return nil
	}
	if !w.yield(Change{Name: name, Estimate: estimate}, nil) {
		return errLoopLeft
	}
	return nil
}

// streamFailure types the end of a stream that the client did not ask to end.
func streamFailure(err error) *Error {
	if errors.Is(err, io.EOF) {
		return errorf(ErrUnavailable, "the daemon ended the stream")
	}
	return fromStatus(err)
}
