package rpc

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine"
	"github.com/monro/monro/server/internal/fault"
)

// A rig is the service of an engine that stores nothing.
type rig struct {
	*testing.T
	*Service
}

func newRig(t *testing.T) rig {
	e, err := engine.Open(t.Context(), engine.Config{Shards: 4})
	r := rig{t, New(e)}
	r.must(err)
	t.Cleanup(func() { r.must(e.Close()) })
	return r
}

const meanSpec, quantileSpec = `{"mean": {}}`, `{"quantile": {}}`

func (r rig) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r rig) expectError(err error, reason fault.Reason, words string) {
	r.Helper()
	if fault.ReasonOf(err) != reason || !strings.Contains(fmt.Sprint(err), words) {
		r.Fatalf("got the error %v; want %v with the words %q", err, reason.API(), words)
	}
}

// create makes an estimator that has counted the values, and returns its name.
func (r rig) create(name, spec string, values ...float64) string {
	r.Helper()
	req := &monrov1.CreateEstimatorRequest{Name: name, Spec: &monrov1.Spec{}}
	r.must(protojson.Unmarshal([]byte(spec), req.Spec))
	_, err := r.CreateEstimator(r.Context(), req)
	if r.must(err); len(values) > 0 {
		_, err = r.Observe(r.Context(), &monrov1.ObserveRequest{Names: []string{name}, Values: values})
		r.must(err)
	}
	return name
}

func TestListPagesInOrder(t *testing.T) {
	r := newRig(t)
	var want []string
	for i := range 57 {
		want = append(want, r.create(fmt.Sprint("lab/", i), meanSpec))
	}
	r.create("lab", meanSpec)
	r.create("lac/1", meanSpec)
	slices.Sort(want)
	for _, size := range []uint32{0, 1, 7, 57} {
		var got []string
		req := &monrov1.ListEstimatorsRequest{Prefix: "lab/", PageSize: size}
		for more := true; more; more = req.PageToken != "" {
			page, err := r.ListEstimators(r.Context(), req)
			r.must(err)
			if n := len(page.GetEstimators()); n == 0 || size > 0 && n > int(size) {
				t.Fatalf("a page of %d for a size of %d", n, size)
			}
			for _, e := range page.GetEstimators() {
				got = append(got, e.GetName())
			}
			req.PageToken = page.GetNextPageToken()
		}
		if !slices.Equal(got, want) {
			t.Fatalf("pages of %d gave %v", size, got)
		}
	}
	_, err := r.ListEstimates(r.Context(), &monrov1.ListEstimatesRequest{Prefix: "lab/", PageToken: "eA"})
	r.expectError(err, fault.InvalidRequest, "page_token")
}

func TestLargeEstimatesMakeShortPages(t *testing.T) {
	r := newRig(t)
	for i := range 12 {
		r.create(fmt.Sprint(i), `{"filter": {"taps": 16384, "nlms": {"step": 1}}}`, 1, 1)
	}
	page, err := r.ListEstimates(r.Context(), &monrov1.ListEstimatesRequest{})
	r.must(err)
	if proto.Size(page) > 3<<20 || page.GetNextPageToken() == "" {
		t.Fatalf("a page of %d estimates and %d bytes", len(page.GetEstimates()), proto.Size(page))
	}
}

func TestQueries(t *testing.T) {
	r := newRig(t)
	ramp := make([]float64, 50)
	for i := range ramp {
		ramp[i] = float64(i)
	}
	r.create("q", quantileSpec, ramp...)
	r.create("m", meanSpec)
	at := func(name string, p float64) (*monrov1.Estimate, error) {
		return r.GetEstimate(r.Context(), &monrov1.GetEstimateRequest{Name: name, Probabilities: []float64{p}})
	}
	estimate, err := at("q", 0.2)
	r.must(err)
	if c := estimate.GetComponents(); len(c) != 1 || c[0].GetLabel() != "0.2" || c[0].GetValue() != 9 {
		t.Fatalf("got %v", estimate)
	}
	_, err = at("q", 95)
	r.expectError(err, fault.InvalidRequest, "probabilities[0] is 95")
	_, err = at("m", 0.5)
	r.expectError(err, fault.WrongKind, "only a quantile")

	many, err := r.BatchGetEstimates(r.Context(), &monrov1.BatchGetEstimatesRequest{Names: []string{"q", "m"}})
	r.must(err)
	if got := many.GetEstimates(); got[0].GetCount() != 50 || got[1].GetStatus() != monrov1.Status_STATUS_EMPTY || got[1].GetUpdateTime() != nil {
		t.Fatalf("got %v", got)
	}
	_, err = r.BatchGetEstimates(r.Context(), &monrov1.BatchGetEstimatesRequest{Names: []string{"q", "x"}})
	r.expectError(err, fault.NotFound, `"x"`)
}
