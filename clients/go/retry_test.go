package monro_test

import (
	"context"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	monro "github.com/monro/monro/clients/go"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server"
)

// The retry limit is beyond the rig's patience, so a call that retried would fail these.
func TestCallsFailFastIfTheDaemonWasNeverReached(t *testing.T) {
	for says, address := range map[string]string{
		"(connection refused): start it": vacantAddress(t),
		"not its HTTP port":              serve(t, server.Config{}).HTTPAddress(),
	} {
		r := connect(t, address)
		for _, err := range []error{
			errorOf(r.Get(r.ctx, "a")), r.Observe(r.ctx, "a", 1), endOf(r.List(r.ctx, "")), endOf(r.Watch(r.ctx, "a", 0)),
		} {
			if wantError(t, err, monro.ErrUnreachable); err != nil && !strings.Contains(err.Error(), says) {
				t.Errorf("got the error %v; want one that says %q", err, says)
			}
		}
	}
}

func TestCallsStopAtTheRetryLimitOrWithTheirContext(t *testing.T) {
	t.Parallel()
	daemon := serve(t, server.Config{})
	hasty := connect(t, daemon.GRPCAddress(), monro.WithRetryLimit(time.Second))
	patient := connect(t, daemon.GRPCAddress())
	hasty.create(meanSpec, "a")
	patient.create(meanSpec, "a")
	must(t, daemon.Close())

	wantError(t, hasty.Observe(hasty.ctx, "a", 1), monro.ErrUnavailable)
	wantError(t, endOf(hasty.Watch(hasty.ctx, "a", 0)), monro.ErrUnavailable)
	ctx, cancel := context.WithTimeout(patient.ctx, 100*time.Millisecond)
	defer cancel()
	wantError(t, patient.Observe(ctx, "a", 1), context.DeadlineExceeded)
}

// The daemon is told of a deadline, and may be the first to report it.
func TestADeadlineIsAlwaysTheContextsError(t *testing.T) {
	r := newRig(t)
	r.create(meanSpec, "a")
	for range 100 {
		ctx, cancel := context.WithTimeout(r.ctx, time.Millisecond)
		wantError(t, endOf(r.Watch(ctx, "a", 0)), context.DeadlineExceeded)
		cancel()
	}
}

// losing returns a client that loses its first answer from a method, and runs meanwhile before it retries.
func losing(r *rig, method string, meanwhile func()) *rig {
	lost := false
	r.t.Cleanup(func() {
		if !lost {
			r.t.Errorf("%s was never called", method)
		}
	})
	return connect(r.t, r.address, intercept(func(called string, invoke func() error) error {
		err := invoke()
		if lost || !strings.HasSuffix(called, "/"+method) {
			return err
		}
		lost = true
		meanwhile()
		return status.Error(codes.Unavailable, "the answer was lost")
	}))
}

func TestACallWhoseAnswerIsLostTakesEffectOnce(t *testing.T) {
	nothing := func() {}
	for name, test := range map[string]func(*testing.T, *rig){
		"observe": func(t *testing.T, r *rig) {
			r.create(meanSpec, "a")
			refused := errorAs[*monro.RefusedError](t, losing(r, "Observe", nothing).Observe(r.ctx, "a", 1, 1e300, 3))
			wantRefusals(t, refused.Refusals, "1 a [1e+300]: too large")
			r.wantMean("a", 2, 2)
		},
		"filter": func(t *testing.T, r *rig) {
			r.create(filterSpec, "a")
			// With an input of 1, each sample halves the weight's distance to the target.
			got, err := losing(r, "Filter", nothing).Filter(r.ctx, "a", []float64{1, 1}, []float64{8, 8})
			must(t, err)
			if !slices.Equal(got.GetOutputs(), []float64{0, 4}) || !slices.Equal(got.GetErrors(), []float64{8, 4}) || r.estimate("a").GetCount() != 2 {
				t.Errorf("got %v and then %v", got, r.estimate("a"))
			}
		},
		"ask": func(t *testing.T, r *rig) {
			r.create(rootSpec, "a")
			// A second set of trials would be more than may be open.
			request := &monrov1.AskRequest{Name: "a", Count: 1024}
			must(t, errorOf(losing(r, "Ask", nothing).Ask(r.ctx, request)))
			wantError(t, errorOf(r.Ask(r.ctx, request)), monro.ErrTooManyTrials)
		},
		"tell": func(t *testing.T, r *rig) {
			r.create(rootSpec, "a")
			asked, err := r.Ask(r.ctx, &monrov1.AskRequest{Name: "a"})
			must(t, err)
			must(t, errorOf(losing(r, "Tell", nothing).Tell(r.ctx, "a", result(asked.GetTrials()[0].GetId(), 1))))
			if count := r.estimate("a").GetCount(); count != 1 {
				t.Errorf("one result counted %d times", count)
			}
		},
		"reset spares newer data": func(t *testing.T, r *rig) {
			r.create(meanSpec, "a")
			must(t, r.Observe(r.ctx, "a", 1))
			must(t, errorOf(losing(r, "ResetEstimator", func() { must(t, r.Observe(r.ctx, "a", 7)) }).Reset(r.ctx, "a")))
			r.wantMean("a", 1, 7)
		},
		"delete": func(t *testing.T, r *rig) {
			r.create(meanSpec, "a")
			must(t, losing(r, "DeleteEstimator", nothing).Delete(r.ctx, "a"))
		},
		"delete spares a successor": func(t *testing.T, r *rig) {
			r.create(meanSpec, "a")
			wantError(t, losing(r, "DeleteEstimator", func() { r.create(meanSpec, "a") }).Delete(r.ctx, "a"), monro.ErrStaleIncarnation)
			must(t, errorOf(r.Get(r.ctx, "a")))
		},
	} {
		t.Run(name, func(t *testing.T) { test(t, newRig(t)) })
	}
}

// An attempt without an answer may yet arrive, and only the daemon's memory of its writer stops it.
func TestAWriterIsReleasedUnlessAnAttemptWentAstray(t *testing.T) {
	for _, astray := range []bool{false, true} {
		direct := newRig(t)
		direct.create(meanSpec, "a")
		link, releases := newProxy(t, direct.address, nil), 0
		r := connect(t, link.address, intercept(func(method string, invoke func() error) error {
			err := invoke()
			if method == monrov1.EstimatorService_ReleaseWriter_FullMethodName {
				must(t, err)
				releases++
			}
			return err
		}))
		w := r.NewWriter(r.ctx)
		must(t, w.Observe("a", 1))
		must(t, w.Flush(r.ctx))
		link.mute.Store(astray)
		must(t, w.Observe("a", 1))
		called := make(chan error)
		go func() { called <- r.Observe(r.ctx, "a", 1) }()
		direct.awaitCount("a", 3)
		want := 2
		if astray {
			link.cut()
			want = 0
		}
		must(t, <-called)
		must(t, w.Close(r.ctx))
		must(t, r.Close())
		if direct.wantMean("a", 3, 1); releases != want {
			t.Errorf("astray = %v: %d writers were released; want %d", astray, releases, want)
		}
	}
}
