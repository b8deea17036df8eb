package main

import (
	"context"
	"fmt"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

const (
	// queryGap is the time between queries under load.
	queryGap = 2 * time.Millisecond
	// maxOpenQueries bounds those that wait for a stalled daemon.
	maxOpenQueries = 1000
	// maxTailRounds keeps the run short: at half the rate, a cycle of checkpoints takes twice as long.
	maxTailRounds = 3
)

// querySide makes one call after another. Its figure is their median time.
func (r *rig) querySide(name string, server timer, call func(context.Context) error) *side {
	return &side{name: name, round: func(length time.Duration) (sample, error) {
		// A deadline would travel with each call, and cost the server a timer.
		ctx, cancel := context.WithCancel(r.ctx)
		defer cancel()
		defer time.AfterFunc(length+patience, cancel).Stop()
		var waits []float64
		result, err := server.timed(func() (int, error) {
			for start := time.Now(); len(waits) == 0 || time.Since(start) < length; {
				sent := time.Now()
				if err := call(ctx); err != nil {
					return 0, err
				}
				waits = append(waits, time.Since(sent).Seconds())
			}
			return len(waits), nil
		})
		if err == nil {
			result.value = median(waits)
		}
		return result, err
	}}
}

// stub is the generated client, on a connection of its own.
func (d *daemon) stub() (monrov1.EstimatorServiceClient, error) {
	connection, err := d.rig.dial(d.grpcAddress)
	return monrov1.NewEstimatorServiceClient(connection), err
}

func queryLatency(r *rig) error {
	d, err := r.durableDaemon()
	if err != nil {
		return err
	}
	s, _, err := d.fill(toOne, quantileSpec)
	if err != nil {
		return err
	}
	if _, err := s.burst(r.ctx, plan{batches: minBatches - 1}); err != nil {
		return err
	}
	stub, err := d.stub()
	if err != nil {
		return err
	}
	f, err := r.floor()
	if err != nil {
		return err
	}
	request := &monrov1.GetEstimateRequest{Name: toOne.name(0)}
	ours := r.querySide("monro", d.process, func(ctx context.Context) error {
		estimate, err := stub.GetEstimate(ctx, request)
		return checkCount(func() (int, error) { return int(estimate.GetCount()), err }, s.observations())
	})
	peer := r.querySide("an empty gRPC call", f.process, func(ctx context.Context) error {
		_, err := f.client.ReleaseWriter(ctx, &monrov1.ReleaseWriterRequest{})
		return err
	})
	if err := r.interleave(r.duration, ours, peer); err != nil {
		return err
	}
	r.table.compare("Median latency of a `quantile` query, idle", seconds, ours, peer, atMost(1.3, 1.1))
	return nil
}

// pacedQueries asks on a schedule until done, and returns the seconds from when each was due until its answer.
func pacedQueries(ctx context.Context, stub monrov1.EstimatorServiceClient, w workload, done func() bool) ([]float64, error) {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(maxOpenQueries)
	var mu sync.Mutex
	var waits []float64
	for i, due := 0, time.Now(); i == 0 || !done() && ctx.Err() == nil; i, due = i+1, due.Add(queryGap) {
		time.Sleep(time.Until(due))
		group.Go(func() error {
			ctx, cancel := context.WithTimeout(ctx, patience)
			defer cancel()
			_, err := stub.GetEstimate(ctx, &monrov1.GetEstimateRequest{Name: w.name(i % w.estimators)})
			wait := time.Since(due).Seconds()
			mu.Lock()
			defer mu.Unlock()
			waits = append(waits, wait)
			return err
		})
	}
	err := group.Wait()
	return waits, err
}

// pacedRound sends a batch every gap, with queries beside them, and returns the waits of both.
func (f *fleet) pacedRound(stub monrov1.EstimatorServiceClient, gap time.Duration) (acknowledgements, queries []float64, err error) {
	r := f.rig
	err = f.throughCycle(r.duration, func(p plan) error {
		p.gap = gap
		var group errgroup.Group
		group.Go(func() (err error) {
			defer p.enough.Store(true)
			acknowledgements, err = f.sender.burst(r.ctx, p)
			return err
		})
		group.Go(func() (err error) {
			queries, err = pacedQueries(r.ctx, stub, toFleet(r.fleet), p.enough.Load)
			return err
		})
		return group.Wait()
	})
	return acknowledgements, queries, err
}

func tailLatency(r *rig) error {
	f, err := r.trackerFleet()
	if err != nil {
		return err
	}
	stub, err := f.stub()
	if err != nil {
		return err
	}
	top, err := f.flatOut(r.duration)
	if err != nil {
		return err
	}
	rate := top.value / 2
	var acknowledgements, queries [][]float64
	for range min(r.rounds, maxTailRounds) {
		a, q, err := f.pacedRound(stub, time.Duration(batchSize/rate*float64(time.Second)))
		if err != nil {
			return err
		}
		acknowledgements, queries = append(acknowledgements, a), append(queries, q)
	}
	if err := f.check(toFleet(r.fleet), f.sender.observations()); err != nil {
		return err
	}
	r.reportWaits("acknowledgements", acknowledgements)
	r.reportWaits("queries", queries)
	r.table.note("Half the top rate was %s over %s estimators, beside a query every %v. Waits run from the intended time of sending, so they include the sender's timer, which can be 1 ms late.",
		quantity(rate, perSecond), grouped(r.fleet), queryGap)
	f.noteCycles("At half the top rate")
	return nil
}

func (r *rig) reportWaits(what string, rounds [][]float64) {
	for _, percent := range []float64{50, 99} {
		var s side
		for _, waits := range rounds {
			s.samples = append(s.samples, sample{value: percentile(waits, percent/100)})
		}
		r.table.report(fmt.Sprintf("p%v of %s at half the top rate", percent, what), seconds, &s, target{})
	}
}
