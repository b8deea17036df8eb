package monro_test

import (
	"context"
	"errors"
	"math"
	"sync/atomic"
	"testing"
	"time"

	monro "github.com/monro/monro/clients/go"
)

func (r *rig) wantTrials(name string, counted uint64, open uint32) {
	r.t.Helper()
	if e := r.estimate(name); e.GetCount() != counted || e.GetOpenTrials() != open {
		r.t.Errorf("%d trials are counted and %d open; want %d and %d", e.GetCount(), e.GetOpenTrials(), counted, open)
	}
}

func TestWorkSpendsItsBudgetExactlyAndResumes(t *testing.T) {
	r := newRig(t)
	r.create(rootSpec, "x")
	var calls atomic.Uint64
	measure := func(_ context.Context, trial monro.Trial) ([]float64, error) {
		switch calls.Add(1) % 10 {
		case 3:
			return nil, monro.ErrTrialFailed
		case 7:
			return []float64{math.Inf(1)}, nil
		}
		return []float64{trial.Point[0] - 2}, nil
	}
	for _, budget := range []uint64{3, 300, 300} {
		must(t, r.Work(r.ctx, "x", measure, monro.WorkOptions{Workers: 4, Budget: budget}))
		if r.wantTrials("x", budget, 0); calls.Load() != budget {
			t.Errorf("%d trials were measured for a budget of %d", calls.Load(), budget)
		}
	}
	if last := r.estimate("x").GetComponents()[0].GetLast(); math.Abs(last-2) > 0.1 {
		t.Errorf("the search is at %v; want 2", last)
	}
}

func TestWorkRenewsTheLeaseOfASlowTrial(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.create(rootSpec, "x")
	const lease = 900 * time.Millisecond
	var calls int
	must(t, r.Work(r.ctx, "x", func(context.Context, monro.Trial) ([]float64, error) {
		if calls++; calls > 1 {
			return nil, errors.New("the first trial was not counted")
		}
		time.Sleep(2 * lease)
		return []float64{1}, nil
	}, monro.WorkOptions{Budget: 1, Lease: lease}))
}

func TestAnErrorStopsAllWorkersAndGivesTheirTrialsBack(t *testing.T) {
	r := newRig(t)
	r.create(rootSpec, "x")
	broken := errors.New("the rig is unplugged")
	var calls atomic.Uint64
	wantError(t, r.Work(r.ctx, "x", func(ctx context.Context, _ monro.Trial) ([]float64, error) {
		if calls.Add(1) == 3 {
			return nil, broken
		}
		<-ctx.Done()
		return nil, monro.ErrTrialFailed
	}, monro.WorkOptions{Workers: 3}), broken)
	r.wantTrials("x", 0, 0)
}

func TestWorkKeepsAResultThatComesAsItStops(t *testing.T) {
	r := newRig(t)
	r.create(rootSpec, "x")
	ctx, cancel := context.WithCancel(r.ctx)
	wantError(t, r.Work(ctx, "x", func(context.Context, monro.Trial) ([]float64, error) {
		cancel()
		return []float64{1}, nil
	}, monro.WorkOptions{}), context.Canceled)
	r.wantTrials("x", 1, 0)
}

func TestWorkReportsAResultOfTheWrongWidth(t *testing.T) {
	r := newRig(t)
	r.create(rootSpec, "x")
	pair := func(context.Context, monro.Trial) ([]float64, error) { return []float64{1, 2}, nil }
	wantError(t, r.Work(r.ctx, "x", pair, monro.WorkOptions{}), monro.ErrWrongWidth)
}
