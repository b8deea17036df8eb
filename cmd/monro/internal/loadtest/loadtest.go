// Package loadtest measures a daemon as a program would meet it, through the Go client.
package loadtest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	monro "github.com/monro/monro/clients/go"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

const (
	// stride is the observations between two looks at the clock.
	stride = 1000
	// poolSize is prime, so that every estimator gets varied values.
	poolSize = 65521
	seed     = 1951
	probeGap = 5 * time.Millisecond
)

// A Config describes a load.
type Config struct {
	// Spec must take one value to an observation.
	Spec                *monrov1.Spec
	Estimators, Writers int
	Duration            time.Duration
	// Disposable says that the daemon is about to be thrown away, so nothing need be deleted.
	Disposable bool
}

// A run is a load under way.
type run struct {
	Config
	client *monro.Client
	prefix string
	names  []string
	values []float64
	// sent counts the observations of the writers and the probe.
	sent atomic.Uint64
}

// Run loads a daemon under a prefix of its own, checks the counts, and deletes all that it made.
func Run(ctx context.Context, client *monro.Client, config Config) (report Report, err error) {
	r := &run{Config: config, client: client, prefix: uniquePrefix()}
	for i := range r.Estimators {
		r.names = append(r.names, fmt.Sprint(r.prefix, i))
	}
	random := rand.New(rand.NewPCG(seed, 0))
	for range poolSize {
		r.values = append(r.values, math.Exp(random.NormFloat64()))
	}

	// What is sent must be answered before it can be deleted, so an interrupt only ends the sending.
	calm := context.WithoutCancel(ctx)
	if err := r.declare(calm); err != nil {
		return Report{}, err
	}
	if !r.Disposable {
		defer func() { err = errors.Join(err, r.remove(calm)) }()
	}
	if err := r.write(ctx, 0, func(written int) int { return min(stride, r.Estimators-written) }); err != nil {
		return Report{}, err
	}
	if report, err = r.measure(ctx); err != nil {
		return Report{}, err
	}
	return report, r.check(ctx)
}

// write sends to one estimator after another, as many at a time as more allows, until that is none.
func (r *run) write(ctx context.Context, first int, more func(written int) int) (err error) {
	calm := context.WithoutCancel(ctx)
	var refused atomic.Bool
	writer := r.client.NewWriter(calm, monro.OnRefusal(func(monro.Refusal) { refused.Store(true) }))
	written := 0
	defer func() {
		r.sent.Add(uint64(written))
		err = cmp.Or(writer.Close(calm), err)
	}()
	for n := more(0); n > 0 && ctx.Err() == nil && !refused.Load(); n = more(written) {
		for range n {
			at := first + written
			if err := writer.Observe(r.names[at%len(r.names)], r.values[at%poolSize]); err != nil {
				return err
			}
			written++
		}
	}
	return context.Cause(ctx)
}

func (r *run) measure(ctx context.Context) (Report, error) {
	group, ctx := errgroup.WithContext(ctx)
	before, start := r.sent.Load(), time.Now()
	going := func() bool { return time.Since(start) < r.Duration }
	for i := range r.Writers {
		group.Go(func() error {
			return r.write(ctx, i*r.Estimators/r.Writers, func(written int) int {
				if written == 0 || going() {
					return stride
				}
				return 0
			})
		})
	}
	calm := context.WithoutCancel(ctx)
	var report Report
	group.Go(func() (err error) {
		report.Acknowledgement, err = r.probe(ctx, going, func(name string) error {
			r.sent.Add(1)
			return r.client.Observe(calm, name, 1)
		})
		return err
	})
	group.Go(func() (err error) {
		report.Query, err = r.probe(ctx, going, func(name string) error {
			_, err := r.client.Estimate(calm, name)
			return err
		})
		return err
	})
	err := group.Wait()
	report.Observations, report.Seconds = r.sent.Load()-before, time.Since(start).Seconds()
	report.Rate = float64(report.Observations) / report.Seconds
	return report, err
}

// probe times one call after another, beside the load.
func (r *run) probe(ctx context.Context, going func() bool, call func(name string) error) (Latency, error) {
	var waits []float64
	for ticks := time.Tick(probeGap); len(waits) == 0 || going() && ctx.Err() == nil; <-ticks {
		start := time.Now()
		if err := call(r.names[len(waits)%len(r.names)]); err != nil {
			return Latency{}, err
		}
		waits = append(waits, time.Since(start).Seconds())
	}
	return summarize(waits), nil
}

func (r *run) check(ctx context.Context) error {
	var estimators int
	var counted uint64
	for estimate, err := range r.client.ListEstimates(ctx, r.prefix) {
		if err != nil {
			return err
		}
		estimators++
		counted += estimate.GetCount()
	}
	if sent := r.sent.Load(); counted != sent || estimators != r.Estimators {
		return fmt.Errorf("the daemon has %d observations in %d estimators, but was sent %d for %d", counted, estimators, sent, r.Estimators)
	}
	return nil
}
