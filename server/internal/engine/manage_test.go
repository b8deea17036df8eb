package engine_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine"
	"github.com/monro/monro/server/internal/fault"
)

func TestCreate(t *testing.T) {
	r := newRig(t, engine.Config{})
	create := func(name, spec string, dry bool) (*monrov1.Estimator, error) {
		return r.CreateEstimator(r.Context(), &monrov1.CreateEstimatorRequest{Name: name, Spec: parseSpec(spec), ValidateOnly: dry})
	}
	dry, err := create("a", rootSpec, true)
	r.must(err)
	if len(dry.GetWarnings()) != 1 || dry.GetWidth() != 1 || r.live.Count() != 0 {
		t.Fatalf("a dry run gave %v and left %d estimators", dry, r.live.Count())
	}
	first := r.create("a", meanSpec)
	r.observe(batchFor("a", 1))
	r.crash()
	if again := r.create("a", meanSpec); !proto.Equal(first, again) {
		t.Fatalf("first %v, again %v", first, again)
	}
	for _, dry := range []bool{false, true} {
		_, err = create("a", quantileSpec, dry)
		r.expectError(err, fault.SpecConflict, "exists as a mean")
	}
	r.expectCount("a", 1)

	for _, name := range []string{"", "/a", "a/", "a//b", ".", "a/../b", "a/*", "**", "a\nb", "a\u0085", "\xff", strings.Repeat("a", 256)} {
		_, err := create(name, meanSpec, false)
		r.expectError(err, fault.InvalidName, "the name")
	}
	for _, name := range []string{"a b/ü:%?#", "...", "a*", strings.Repeat("a", 255)} {
		r.create(name, meanSpec)
	}
}

func TestListPagesInOrder(t *testing.T) {
	r := newRig(t, engine.Config{})
	var want []string
	for i := range 57 {
		want = append(want, r.create(fmt.Sprint("lab/", i), meanSpec).GetName())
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
	r := newRig(t, engine.Config{})
	for i := range 12 {
		r.observe(batchFor(r.create(fmt.Sprint(i), `{"filter": {"taps": 16384, "nlms": {"step": 1}}}`).GetName(), 1, 1))
	}
	page, err := r.ListEstimates(r.Context(), &monrov1.ListEstimatesRequest{})
	r.must(err)
	if proto.Size(page) > 3<<20 || page.GetNextPageToken() == "" {
		t.Fatalf("a page of %d estimates and %d bytes", len(page.GetEstimates()), proto.Size(page))
	}
}

func TestQueries(t *testing.T) {
	r := newRig(t, engine.Config{})
	r.create("q", quantileSpec)
	r.create("m", meanSpec)
	r.observe(batchFor("q", ramp(50)...))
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
