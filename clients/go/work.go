package monro

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
	"time"

	"google.golang.org/protobuf/types/known/durationpb"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

const (
	defaultWorkLease = time.Minute
	// renewalsPerLease lets two renewals in a row be late.
	renewalsPerLease = 3
	// partingTime is how long stopped work goes on trying to close its trials.
	partingTime = 3 * time.Second
)

// ErrTrialFailed is for a [Measure] to return, wrapped or not, when the point
// itself gives no result. The trial is told as failed, and the work goes on.
var ErrTrialFailed = errors.New("the trial failed")

// A Trial is a point to measure.
type Trial struct {
	ID string
	// Parameters names the coordinates of Point.
	Parameters []string
	Point      []float64
}

// A Measure returns the loss of a tuner's trial, or the responses of a root's.
// NaN or an infinity among them means [ErrTrialFailed]. Its context ends when
// the work stops, or if the trial's lease is lost.
type Measure func(ctx context.Context, trial Trial) ([]float64, error)

// WorkOptions adjust [Client.Work]. The zero value is one worker that never stops.
type WorkOptions struct {
	// Workers is how many trials are measured at once. Default 1.
	Workers int
	// Budget ends the work once the estimator has counted so many trials, earlier
	// ones included: to resume, run the same work again. Workers in other
	// processes may take the count past it by the trials that they hold.
	Budget uint64
	// Lease is how long the trials of a process that has died stay open. Those of
	// a live one are renewed for as long as they take. Default 1 minute.
	Lease time.Duration
	// Progress is given the estimate before each ask and at the end of the budget, one call at a time.
	Progress func(*monrov1.Estimate)
}

// Work asks for trials, measures them and tells the results, through restarts of
// the daemon. It returns nil when the budget is used up. When ctx ends, or
// measure or the daemon returns another error, it stops the other measurements,
// gives their trials back and returns that error.
func (c *Client) Work(ctx context.Context, name string, measure Measure, options WorkOptions) error {
	if options.Workers < 0 {
		return errorf(ErrInvalidRequest, "the number of workers is %d; want 1 or more", options.Workers)
	}
	options.Workers = max(options.Workers, 1)
	options.Budget = cmp.Or(options.Budget, math.MaxUint64)
	options.Lease = cmp.Or(options.Lease, defaultWorkLease)

	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	parting, leave := context.WithCancelCause(context.WithoutCancel(ctx))
	defer leave(nil)
	defer context.AfterFunc(ctx, func() { time.AfterFunc(partingTime, func() { leave(context.Cause(ctx)) }) })()

	w := &work{WorkOptions: options, client: c, name: name, measure: measure, parting: parting, stop: stop}
	if err := w.dispatch(ctx); err != nil {
		stop(err)
	}
	w.trials.Wait()
	return context.Cause(ctx)
}

type work struct {
	WorkOptions
	client  *Client
	name    string
	measure Measure
	// parting outlives the work's context by partingTime.
	parting context.Context
	stop    context.CancelCauseFunc
	trials  sync.WaitGroup
}

// dispatch keeps the workers busy. Only this process's open trials are set
// against the budget, so that those of a dead one hold nothing up.
func (w *work) dispatch(ctx context.Context) error {
	finished := make(chan struct{}, w.Workers)
	for running := 0; ; running-- {
		estimate, err := w.client.Estimate(ctx, w.name)
		if err != nil {
			return err
		}
		if w.Progress != nil {
			w.Progress(estimate)
		}
		left := w.Budget - min(estimate.GetCount(), w.Budget)
		if left == 0 && running == 0 {
			return nil
		}
		if count := int(min(left, uint64(w.Workers))) - running; count > 0 {
			asked, err := w.client.Ask(ctx, &monrov1.AskRequest{Name: w.name, Count: uint32(min(count, math.MaxInt32)), Lease: durationpb.New(w.Lease)})
			if err != nil {
				return err
			}
			for _, trial := range asked.GetTrials() {
				running++
				w.trials.Go(func() {
					w.run(ctx, Trial{trial.GetId(), slices.Clone(asked.GetParameters()), trial.GetPoint()})
					finished <- struct{}{}
				})
			}
		}
		select {
		case <-finished:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

// run measures one trial and closes it.
func (w *work) run(ctx context.Context, trial Trial) {
	held, release := context.WithCancelCause(ctx)
	w.trials.Go(func() { release(w.hold(held, trial.ID)) })
	values, err := w.measure(held, trial)
	interrupted := held.Err() != nil
	release(nil)

	result := &monrov1.Result{Id: trial.ID}
	switch {
	case err == nil && !slices.ContainsFunc(values, notFinite):
		result.Values = values
	case interrupted: // so the failure says nothing about the point
		result.Abandoned = true
	case err == nil || errors.Is(err, ErrTrialFailed):
		result.Failed = true
	default:
		result.Abandoned = true
		w.stop(err)
	}
	if _, err := w.client.Tell(w.parting, w.name, result); err != nil && !errors.Is(err, ErrTrialExpired) {
		w.stop(fmt.Errorf("telling the result of %v: %w", trial.Point, err))
	}
}

// hold renews a lease until ctx ends or the lease is lost, and says which.
func (w *work) hold(ctx context.Context, id string) error {
	for {
		select {
		case <-time.After(w.Lease / renewalsPerLease):
			if _, err := w.client.Renew(ctx, w.name, id); err != nil {
				return err
			}
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

func notFinite(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }
