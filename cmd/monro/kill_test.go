package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"

	monro "github.com/monro/monro/clients/go"
	"github.com/monro/monro/internal/testing/daemontest"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

var killCount = flag.Int("kills", 4, "how many times the kill test kills the daemon")

const killSensors = 200

// A killLoad is writers that share their sensors. Readings are small whole numbers,
// so a sensor's sum is exact in any order, and its mean and count give it back.
type killLoad struct {
	names        [killSensors]string
	counts, sums [killSensors]atomic.Int64
	stopping     atomic.Bool
}

// next makes up a reading. The first sensor is hot, and is saved by checkpoints; the others live on the journal.
func (l *killLoad) next(rng *rand.Rand) (name string, value float64) {
	sensor, reading := rng.IntN(2)*rng.IntN(killSensors), 1+rng.Int64N(1000)
	l.counts[sensor].Add(1)
	l.sums[sensor].Add(reading)
	return l.names[sensor], float64(reading)
}

// stream keeps many batches unanswered, and says each time that all have been answered.
func (l *killLoad) stream(ctx context.Context, client *monro.Client, rng *rand.Rand, answered func()) (err error) {
	writer := client.NewWriter(ctx)
	for err == nil && !l.stopping.Load() {
		for left := rng.IntN(20_000); left > 0 && err == nil; left-- {
			err = writer.Observe(l.next(rng))
		}
		err = errors.Join(err, writer.Flush(ctx))
		answered()
	}
	return errors.Join(err, writer.Close(ctx))
}

func (l *killLoad) call(ctx context.Context, client *monro.Client, rng *rand.Rand, answered func()) (err error) {
	for err == nil && !l.stopping.Load() {
		name, value := l.next(rng)
		err = client.Observe(ctx, name, value)
		answered()
	}
	return err
}

func TestKillsUnderLoadLoseNothingAndCountNothingTwice(t *testing.T) {
	t.Parallel()
	d := daemontest.Start(t)
	eager := grpc.ConnectParams{Backoff: backoff.Config{BaseDelay: 10 * time.Millisecond, Multiplier: 1, MaxDelay: 10 * time.Millisecond}, MinConnectTimeout: daemontest.Patience}
	client, err := monro.Connect(d.GRPCAddress, monro.WithDialOptions(grpc.WithConnectParams(eager)))
	if err != nil {
		t.Fatal(err)
	}
	defer client.Close()
	load := &killLoad{}
	for i := range load.names {
		load.names[i] = fmt.Sprint("sensor/", i)
		if _, err := client.Create(t.Context(), load.names[i], &monrov1.Spec{Kind: &monrov1.Spec_Mean{Mean: &monrov1.MeanSpec{}}}); err != nil {
			t.Fatal(err)
		}
	}

	writers, ctx := errgroup.WithContext(t.Context())
	var progress []chan struct{}
	for i, write := range []func(context.Context, *monro.Client, *rand.Rand, func()) error{load.stream, load.stream, load.call, load.call} {
		answered := make(chan struct{})
		progress = append(progress, answered)
		writers.Go(func() error {
			return write(ctx, client, rand.New(rand.NewPCG(1, uint64(i))), func() {
				select {
				case answered <- struct{}{}:
				default:
				}
			})
		})
	}
	rng := rand.New(rand.NewPCG(2, 0))
	for range *killCount {
		for _, answered := range progress { // so that every kill finds every writer at work
			select {
			case <-answered:
			case <-ctx.Done():
				t.Fatal(writers.Wait())
			case <-time.After(daemontest.Patience):
				t.Fatal("a writer has made no progress since the restart")
			}
		}
		time.Sleep(time.Duration(rng.Int64N(int64(50 * time.Millisecond))))
		d.Kill()
		d.Restart()
	}
	load.stopping.Store(true)
	if err := writers.Wait(); err != nil {
		t.Fatal(err)
	}
	d.Kill() // what is checked comes from the disk
	d.Restart()

	estimates, err := client.Estimates(t.Context(), load.names[:]...)
	if err != nil {
		t.Fatal(err)
	}
	var total int64
	for i, name := range load.names {
		count := int64(estimates[i].GetCount())
		sum := int64(math.Round(estimates[i].GetComponents()[0].GetValue() * float64(count)))
		if total += count; count != load.counts[i].Load() || sum != load.sums[i].Load() {
			t.Errorf("%s has %d readings that sum to %d; want %d that sum to %d", name, count, sum, load.counts[i].Load(), load.sums[i].Load())
		}
	}
	t.Logf("%d readings through %d kills under load", total, *killCount)
}
