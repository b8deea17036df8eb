package engine_test

import (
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
