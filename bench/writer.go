package main

import (
	"errors"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	monro "github.com/monro/monro/clients/go"
)

// ingestWriter measures what a program gets by calling the Go client once for each observation.
func ingestWriter(r *rig) error {
	if err := r.writerRow(toOneTitle, toOne); err != nil {
		return err
	}
	return r.writerRow(toThousandTitle, toThousand)
}

func (r *rig) writerRow(title string, w workload) error {
	d, err := r.durableDaemon()
	if err != nil {
		return err
	}
	ours, err := d.writerSide(w, d.grpcAddress, d)
	if err != nil {
		return err
	}
	if err := r.interleave(r.duration, ours); err != nil {
		return err
	}
	r.table.report(title+", by the Go client's Writer", perSecond, ours, target{})
	return d.profile(w, ours)
}

// writerSide sends a workload by Writers that are given addresses, and asks d for the count.
func (d *daemon) writerSide(w workload, addresses string, servers timer) (_ *side, err error) {
	r := d.rig
	if err := d.declare(w, trackerSpec); err != nil {
		return nil, err
	}
	clients := make([]*monro.Client, r.connections)
	for i := range clients {
		if clients[i], err = r.connect(addresses); err != nil {
			return nil, err
		}
	}
	b := batch{values: lognormal(rand.New(rand.NewPCG(seed, 0)), batchSize)}
	for i := range batchSize {
		b.names = append(b.names, w.name(i%w.estimators))
	}
	var sent atomic.Int64
	write := func(client *monro.Client, length time.Duration) (err error) {
		writer := client.NewWriter(r.ctx)
		defer func() { err = errors.Join(err, writer.Close(r.ctx)) }()
		for start := time.Now(); time.Since(start) < length; sent.Add(batchSize) {
			for i, name := range b.names {
				if err := writer.Observe(name, b.values[i]); err != nil {
					return err
				}
			}
		}
		return nil
	}
	return &side{
		name: "monro",
		round: func(length time.Duration) (sample, error) {
			return servers.timed(func() (int, error) {
				before := sent.Load()
				var group errgroup.Group
				for _, client := range clients {
					group.Go(func() error { return write(client, length) })
				}
				err := group.Wait()
				return int(sent.Load() - before), err
			})
		},
		check: func() error { return d.check(w, int(sent.Load())) },
	}, nil
}
