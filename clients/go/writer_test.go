package monro_test

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	monro "github.com/monro/monro/clients/go"
)

func wantRefusals(t *testing.T, refusals []monro.Refusal, want ...string) {
	t.Helper()
	var got []string
	for _, r := range refusals {
		got = append(got, fmt.Sprintf("%d %s %v: %v", r.Index, r.Name, r.Values, r.Reason))
	}
	if !slices.Equal(got, want) {
		t.Errorf("the refusals are %q; want %q", got, want)
	}
}

func TestFlushAndCloseReturnWhatWasRefused(t *testing.T) {
	r := newRig(t)
	r.create(meanSpec, "a")
	r.create(pairSpec, "pair")
	var heard []monro.Refusal
	w := r.NewWriter(r.ctx, monro.OnRefusal(func(refusal monro.Refusal) { heard = append(heard, refusal) }))
	for _, err := range []error{
		w.Observe("a", 1), w.Observe("a", math.NaN()), w.Observe("nobody", 4, 5), w.Observe("pair", 6),
		w.Observe("pair", 10, 20), w.Observe("a", 7, 8), w.Observe("a", 2), w.Observe("", 9),
	} {
		must(t, err)
	}
	want := []string{"1 a [NaN]: not finite", "2 nobody [4 5]: not found", "3 pair [6]: wrong width", "5 a [7 8]: wrong width", "7  [9]: invalid name"}
	err := w.Flush(r.ctx)
	wantError(t, err, monro.ErrNotFinite, monro.ErrNotFound, monro.ErrWrongWidth, monro.ErrInvalidName)
	wantRefusals(t, errorAs[*monro.RefusedError](t, err).Refusals, want...)
	must(t, w.Flush(r.ctx))

	must(t, w.Observe("a", math.Inf(-1)))
	must(t, w.Observe("a", 6))
	wantRefusals(t, errorAs[*monro.RefusedError](t, w.Close(r.ctx)).Refusals, "8 a [-Inf]: not finite")
	wantRefusals(t, heard, append(want, "8 a [-Inf]: not finite")...)
	r.wantMean("a", 3, 3)
	r.wantMean("pair", 1, 10)

	must(t, w.Close(r.ctx))
	wantError(t, w.Observe("a", 1), monro.ErrClosed)
}

func TestManyRefusalsKeepTheirCountAndReasons(t *testing.T) {
	r := newRig(t)
	r.create(meanSpec, "a")
	w := r.NewWriter(r.ctx)
	for range 10_000 {
		must(t, w.Observe("a", math.NaN()))
		must(t, w.Observe("a", 2))
	}
	must(t, w.ObserveAt("nobody", time.Now(), 1)) // its time puts it in a batch of its own
	err := w.Close(r.ctx)
	wantError(t, err, monro.ErrNotFinite, monro.ErrNotFound)
	if refused := errorAs[*monro.RefusedError](t, err); refused.Count != 10_001 || len(refused.Refusals) != 100 {
		t.Errorf("%d were refused and %d kept; want 10001 and 100", refused.Count, len(refused.Refusals))
	}
	r.wantMean("a", 10_000, 2)
}

func TestAWriterDoesNotTakeWhatCannotBeSent(t *testing.T) {
	r := newRig(t)
	r.create(meanSpec, "a")
	w := r.NewWriter(r.ctx)
	must(t, w.Observe("a", 1))
	wantError(t, w.Observe("\xff", 1), monro.ErrInvalidName)
	wantError(t, w.Observe(strings.Repeat("a", 256), 1), monro.ErrInvalidName)
	wantError(t, w.Observe("a"), monro.ErrWrongWidth)
	wantError(t, w.Observe("a", make([]float64, 1<<21)...), monro.ErrWrongWidth)
	wantError(t, w.ObserveAt("a", time.Time{}, 1), monro.ErrInvalidRequest)
	must(t, w.Close(r.ctx))
	r.wantMean("a", 1, 1)
}

func TestAWriterSendsUnaskedAndInOrder(t *testing.T) {
	r := newRig(t)
	r.create(spec(`{"tracker": {"step": 1}}`), "latest")
	w := r.NewWriter(r.ctx)
	at := time.Date(2020, 1, 2, 3, 4, 5, 6, time.UTC)
	must(t, w.Observe("latest", 1))
	must(t, w.ObserveAt("latest", at, 2))
	must(t, w.Observe("latest", 3))
	r.awaitCount("latest", 3)
	r.wantMean("latest", 3, 3)
	if got := r.estimate("latest").GetObservationTime().AsTime(); !got.Equal(at) {
		t.Errorf("the observation time is %v; want %v", got, at)
	}
	must(t, w.Close(r.ctx))
}

func TestAWriterIsSafeForConcurrentUse(t *testing.T) {
	const senders, each = 4, 20_000
	r := newRig(t)
	r.create(meanSpec, "a")
	w := r.NewWriter(r.ctx)
	var group sync.WaitGroup
	for sender := range senders {
		group.Go(func() {
			for i := range each {
				err := w.Observe("a", float64(sender*each+i))
				if err == nil && i%5000 == 0 {
					err = w.Flush(r.ctx)
				}
				if err != nil {
					t.Error(err)
					return
				}
			}
		})
	}
	group.Wait()
	must(t, w.Close(r.ctx))
	r.wantMean("a", senders*each, (senders*each-1)/2.0)
}

func TestAFullWriterWaitsUntilItsContextEndsAndLosesNothing(t *testing.T) {
	direct := newRig(t)
	direct.create(spec(`{"mean": {"width": 1024}}`), "wide")
	link := newProxy(t, direct.address, nil)
	r := connect(t, link.address)
	r.estimate("wide")
	link.mute.Store(true)

	ctx, cancel := context.WithTimeout(r.ctx, 500*time.Millisecond)
	defer cancel()
	w, values, taken := r.NewWriter(ctx), slices.Repeat([]float64{3}, 1024), 0
	err := w.Observe("wide", values...)
	for ; err == nil; err = w.Observe("wide", values...) {
		if taken++; taken*8*len(values) > 11<<20 {
			t.Fatal("the queue has grown well past its 8 MiB")
		}
	}
	wantError(t, err, context.DeadlineExceeded)
	wantError(t, w.Flush(ctx), context.DeadlineExceeded)
	link.cut()
	must(t, w.Close(r.ctx))
	direct.wantMean("wide", taken, 3)
}

func TestAWriterAllocatesByTheBatch(t *testing.T) {
	const observations = 100_000
	r := newRig(t)
	r.create(meanSpec, "a")
	w := r.NewWriter(r.ctx)
	allocations := testing.AllocsPerRun(1, func() {
		for i := range observations {
			if err := w.Observe("a", float64(i)); err != nil {
				t.Fatal(err)
			}
		}
		must(t, w.Flush(r.ctx))
	})
	must(t, w.Close(r.ctx))
	if allocations > observations/10 {
		t.Errorf("writer and daemon allocated %v times for %d observations", allocations, observations)
	}
}
