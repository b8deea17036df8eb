package monro_test

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	monro "github.com/monro/monro/clients/go"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

func TestConnectExplainsBadSettings(t *testing.T) {
	for want, err := range map[string]error{
		"is empty":               errorOf(monro.Connect("")),
		"is a URL":               errorOf(monro.Connect("http://127.0.0.1:1")),
		"lacks a host or a port": errorOf(monro.Connect("localhost")),
		"limit is 0s":            errorOf(monro.Connect("127.0.0.1:1", monro.WithRetryLimit(0))),
		"at most 50m":            errorOf(monro.Connect("127.0.0.1:1", monro.WithRetryLimit(monrov1.RetryPeriod))),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got the error %v; want one that says %q", err, want)
		}
	}
}

func TestLifeOfAnEstimator(t *testing.T) {
	r := newRig(t)
	must(t, errorOf(r.Validate(r.ctx, "a", meanSpec)))
	wantError(t, errorOf(r.Get(r.ctx, "a")), monro.ErrNotFound)

	created, err := r.Create(r.ctx, "a", meanSpec)
	must(t, err)
	must(t, r.Observe(r.ctx, "a", 1, 2, 6))
	r.create(meanSpec, "a")
	r.wantMean("a", 3, 3)
	if got, err := r.Get(r.ctx, "a"); err != nil || !proto.Equal(got, created) {
		t.Errorf("Get returned %v, %v; want %v", got, err, created)
	}

	reset, err := r.Reset(r.ctx, "a")
	must(t, err)
	if e := r.estimate("a"); e.GetCount() != 0 || reset.GetIncarnation() == created.GetIncarnation() {
		t.Errorf("after a reset of %v there is %v", created, e)
	}
	must(t, r.Delete(r.ctx, "a"))
	wantError(t, r.Delete(r.ctx, "a"), monro.ErrNotFound)
}

func TestEstimateAtOtherProbabilities(t *testing.T) {
	r := newRig(t)
	r.create(quantileSpec, "q")
	values := make([]float64, 101)
	for i := range values {
		values[i] = float64(i * 37 % 101)
	}
	must(t, r.Observe(r.ctx, "q", values...))
	e, err := r.Estimate(r.ctx, "q", 0.25)
	must(t, err)
	if c := e.GetComponents(); len(c) != 1 || c[0].GetLabel() != "0.25" || math.Abs(c[0].GetValue()-25) > 1 {
		t.Errorf("the lower quartile of 0 to 100 is %v", c)
	}
}

func TestErrorsAreTyped(t *testing.T) {
	r := newRig(t)
	r.create(pairSpec, "pair")
	r.create(rootSpec, "root")
	r.create(filterSpec, "filter")
	must(t, errorOf(r.Ask(r.ctx, &monrov1.AskRequest{Name: "root", Count: 1024})))
	for _, c := range []struct {
		err  error
		want monro.Reason
		says string
	}{
		{errorOf(r.Create(r.ctx, "pair", meanSpec)), monro.ErrSpecConflict, "another spec"},
		{errorOf(r.Create(r.ctx, "q", spec(`{"quantile": {"probabilities": [95]}}`))), monro.ErrInvalidSpec, "95"},
		{errorOf(r.Create(r.ctx, "q", nil)), monro.ErrInvalidSpec, "spec"},
		{errorOf(r.Create(r.ctx, "a//b", meanSpec)), monro.ErrInvalidName, "segment"},
		{errorOf(r.Get(r.ctx, "\xff")), monro.ErrInvalidName, "UTF-8"},
		{errorOf(r.Estimates(r.ctx, strings.Repeat("a", 256))), monro.ErrInvalidName, "256 bytes"},
		{errorOf(r.Estimates(r.ctx, "pair", "nobody")), monro.ErrNotFound, "nobody"},
		{errorOf(r.Reset(r.ctx, "nobody")), monro.ErrNotFound, "nobody"},
		{errorOf(r.Estimate(r.ctx, "pair", 0.5)), monro.ErrWrongKind, "quantile"},
		{r.Observe(r.ctx, "nobody", 1, 2), monro.ErrNotFound, "nobody"},
		{r.Observe(r.ctx, "root", 1), monro.ErrWrongKind, "ask and tell"},
		{r.Observe(r.ctx, "pair"), monro.ErrMalformedBatch, "no values"},
		{r.Observe(r.ctx, "pair", 1, 2, 3), monro.ErrMalformedBatch, "3 values"},
		{r.Observe(r.ctx, "pair", 1, math.Inf(1)), monro.ErrNotFinite, "Inf"},
		{r.Observe(r.ctx, "pair", 1, 1e300), monro.ErrTooLarge, "1e+300"},
		{errorOf(r.Filter(r.ctx, "filter", []float64{math.NaN()}, []float64{1})), monro.ErrNotFinite, "NaN"},
		{errorOf(r.Ask(r.ctx, &monrov1.AskRequest{Name: "root"})), monro.ErrTooManyTrials, "1024"},
		{errorOf(r.Tell(r.ctx, "root")), monro.ErrInvalidRequest, "results"},
		{endOf(r.Watch(r.ctx, "nobody", 0)), monro.ErrNotFound, "nobody"},
		{endOf(r.Watch(r.ctx, "\xff", 0)), monro.ErrInvalidName, "UTF-8"},
		{endOf(r.WatchPrefix(r.ctx, "", -time.Second)), monro.ErrInvalidRequest, "-1s"},
	} {
		if !errors.Is(c.err, c.want) || !strings.Contains(c.err.Error(), c.says) {
			t.Errorf("got the error %v; want %q, saying %q", c.err, c.want, c.says)
		}
	}
	if code := status.Code(errorOf(r.Get(r.ctx, "nobody"))); code != codes.NotFound {
		t.Errorf("the gRPC code is %v; want NotFound", code)
	}
}

func TestObserveCountsWhatItDoesNotRefuse(t *testing.T) {
	r := newRig(t)
	r.create(pairSpec, "pair")
	refused := errorAs[*monro.RefusedError](t, r.Observe(r.ctx, "pair", 1, 0, 7, math.NaN(), 3, 0))
	wantRefusals(t, refused.Refusals, "1 pair [7 NaN]: not finite")
	r.wantMean("pair", 2, 2)
}

func TestConcurrentCallsAllCount(t *testing.T) {
	r := newRig(t)
	r.create(meanSpec, "a")
	var callers sync.WaitGroup
	for caller := range 8 {
		callers.Go(func() {
			for range 50 {
				if err := r.Observe(r.ctx, "a", float64(caller)); err != nil {
					t.Error(err)
				}
			}
		})
	}
	callers.Wait()
	r.wantMean("a", 400, 3.5)
}

func TestTellAndRenewReportEachTrial(t *testing.T) {
	r := newRig(t)
	r.create(rootSpec, "root")
	asked, err := r.Ask(r.ctx, &monrov1.AskRequest{Name: "root", Count: 2})
	must(t, err)
	first, second := asked.GetTrials()[0].GetId(), asked.GetTrials()[1].GetId()
	check := func(want string, reasons ...error) func([]*monrov1.TrialOutcome, error) {
		return func(outcomes []*monrov1.TrialOutcome, err error) {
			t.Helper()
			var got []string
			for _, o := range outcomes {
				got = append(got, strings.TrimPrefix(o.GetOutcome().String(), "OUTCOME_"))
			}
			if strings.Join(got, " ") != want || (err == nil) != (len(reasons) == 0) {
				t.Errorf("got %v and the error %v; want %s", got, err, want)
			}
			wantError(t, err, reasons...)
		}
	}
	check("RENEWED UNKNOWN", monro.ErrTrialUnknown)(r.Renew(r.ctx, "root", first, "other"))
	check("COUNTED REFUSED", monro.ErrNotFinite)(r.Tell(r.ctx, "root", result(first, 1), result(second, math.NaN())))
	check("DUPLICATE")(r.Tell(r.ctx, "root", result(first, 1)))
	check("CONFLICT UNKNOWN", monro.ErrTrialConflict, monro.ErrTrialUnknown)(r.Tell(r.ctx, "root", result(first, 2), result("other", 1)))
	must(t, errorOf(r.Reset(r.ctx, "root")))
	check("EXPIRED", monro.ErrTrialExpired)(r.Tell(r.ctx, "root", result(second, 1)))
}

func result(id string, values ...float64) *monrov1.Result {
	return &monrov1.Result{Id: id, Values: values}
}

func TestListsFetchPagesAsNeeded(t *testing.T) {
	calls := 0
	r := newRig(t, intercept(func(_ string, invoke func() error) error {
		calls++
		return invoke()
	}))
	names := make([]string, 2001)
	for i := range names {
		names[i] = fmt.Sprintf("lab/%04d", i)
	}
	r.create(meanSpec, names...)
	r.create(meanSpec, "la", "other")

	if got := namesOf(t, r.List(r.ctx, "lab/")); !slices.Equal(got, names) {
		t.Errorf("List gave %d names; want all %d, in order", len(got), len(names))
	}
	if got := namesOf(t, r.ListEstimates(r.ctx, "lab/")); !slices.Equal(got, names) {
		t.Errorf("ListEstimates gave %d names; want all %d, in order", len(got), len(names))
	}
	calls = 0
	for _, err := range r.List(r.ctx, "") {
		must(t, err)
		break
	}
	if calls != 1 {
		t.Errorf("the first name took %d calls", calls)
	}

	slices.Reverse(names)
	estimates, err := r.Estimates(r.ctx, names...)
	must(t, err)
	if !slices.EqualFunc(estimates, names, func(e *monrov1.Estimate, name string) bool { return e.GetName() == name }) {
		t.Errorf("Estimates gave %d estimates; want all %d, in the order asked for", len(estimates), len(names))
	}
}

func namesOf[T interface{ GetName() string }](t *testing.T, items iter.Seq2[T, error]) (names []string) {
	t.Helper()
	for item, err := range items {
		must(t, err)
		names = append(names, item.GetName())
	}
	return names
}

// intercept puts a function around each attempt at a unary call.
func intercept(around func(method string, invoke func() error) error) monro.Option {
	return monro.WithDialOptions(grpc.WithUnaryInterceptor(
		func(ctx context.Context, method string, request, reply any, conn *grpc.ClientConn, invoker grpc.UnaryInvoker, options ...grpc.CallOption) error {
			return around(method, func() error { return invoker(ctx, method, request, reply, conn, options...) })
		}))
}

func TestCloseEndsEverything(t *testing.T) {
	r := newRig(t)
	r.create(meanSpec, "a")
	w := r.NewWriter(r.ctx)
	var end error
	for _, end = range r.Watch(r.ctx, "a", 0) {
		must(t, r.Close())
	}
	wantError(t, end, monro.ErrClosed)
	wantError(t, errorOf(r.Get(r.ctx, "a")), monro.ErrClosed)
	// An observation that slips in before the writer has heard is reported by Close.
	wantError(t, errors.Join(w.Observe("a", 1), w.Close(r.ctx)), monro.ErrClosed)
}
