package main

import (
	"context"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
)

// window is the most batches that a connection leaves unanswered.
const window = 32

// A link carries encoded batches on one connection. One goroutine sends while another receives.
type link interface {
	send(batch []byte) error
	// receive waits for the answer to the oldest batch, and fails unless all of it was taken.
	receive() error
}

// A sender cycles through encoded batches, in the same way for every kind of server.
type sender struct {
	batches [][]byte
	// open returns the link of a connection, which lasts until ctx ends.
	open        func(ctx context.Context, connection int) (link, error)
	connections int
	sent        atomic.Int64
}

// A plan ends a burst after a time or, if that is zero, after so many batches.
type plan struct {
	length  time.Duration
	batches int
	// gap, if it is set, is the time from one batch to the next, however the server keeps up.
	gap time.Duration
	// enough, if it is set, ends the burst early once it is true.
	enough *atomic.Bool
}

func (s *sender) observations() int { return int(s.sent.Load()) * batchSize }

// burst returns, for each batch, the seconds from when it was due until its answer.
func (s *sender) burst(ctx context.Context, p plan) ([]float64, error) {
	ctx, cancel := context.WithTimeout(ctx, p.length+patience)
	defer cancel()
	group, ctx := errgroup.WithContext(ctx)
	links := make([]link, s.connections)
	for i := range links {
		var err error
		if links[i], err = s.open(ctx, i); err != nil {
			return nil, err
		}
	}
	start := time.Now()
	var claimed atomic.Int64
	claim := func() (due time.Time, ok bool) {
		turn := claimed.Add(1) - 1
		if due = time.Now(); p.gap > 0 {
			due = start.Add(time.Duration(turn) * p.gap)
		}
		if p.enough != nil && p.enough.Load() && turn > 0 {
			return due, false
		}
		return due, turn == 0 || due.Sub(start) < p.length || turn < int64(p.batches)
	}
	waits := make([][]float64, len(links))
	for i, l := range links {
		// The receiver holds one more.
		unanswered := make(chan time.Time, window-1)
		group.Go(func() error { return s.sendAll(ctx, l, claim, unanswered) })
		group.Go(func() error {
			for due := range unanswered {
				if err := l.receive(); err != nil {
					return err
				}
				waits[i] = append(waits[i], time.Since(due).Seconds())
			}
			return nil
		})
	}
	err := group.Wait()
	return slices.Concat(waits...), err
}

func (s *sender) sendAll(ctx context.Context, l link, claim func() (time.Time, bool), unanswered chan<- time.Time) error {
	defer close(unanswered)
	for due, ok := claim(); ok; due, ok = claim() {
		time.Sleep(time.Until(due))
		select {
		case unanswered <- due:
		case <-ctx.Done():
			return ctx.Err()
		}
		if err := l.send(s.batches[int(s.sent.Add(1)-1)%len(s.batches)]); err != nil {
			return err
		}
	}
	return nil
}

// timedBurst measures a burst to a server.
func (r *rig) timedBurst(server *process, s *sender, p plan) (sample, error) {
	return server.timed(func() (int, error) {
		waits, err := s.burst(r.ctx, p)
		return len(waits) * batchSize, err
	})
}

// ingestSide sends as fast as a server answers. counted asks the server what it has.
func (r *rig) ingestSide(name string, server *process, s *sender, counted func() (int, error)) *side {
	return &side{
		name:  name,
		round: func(length time.Duration) (sample, error) { return r.timedBurst(server, s, plan{length: length}) },
		check: func() error { return checkCount(counted, s.observations()) },
	}
}
