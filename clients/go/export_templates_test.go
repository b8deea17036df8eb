package monro_test

import (
	"fmt"
	"testing"

	"google.golang.org/grpc"

	monro "github.com/monro/monro/clients/go"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

func (r *rig) createTemplates(spec *monrov1.Spec, patterns ...string) {
	r.t.Helper()
	for _, pattern := range patterns {
		must(r.t, errorOf(r.CreateTemplate(r.ctx, &monrov1.CreateTemplateRequest{Pattern: pattern, Spec: spec})))
	}
}

func TestAnImportPastTheLimitOnTemplatesChangesNothing(t *testing.T) {
	const limit = 1000
	source, target := newRig(t), newRig(t)
	source.createTemplates(pairSpec, "n/0", "s/a/*", "s/b/*")
	source.create(meanSpec, "s/x")
	file := source.export()
	target.createTemplates(meanSpec, numbered(limit-1)...)
	options := monro.ImportOptions{OnConflict: monrov1.OnConflict_ON_CONFLICT_OVERWRITE}
	for _, options := range []monro.ImportOptions{options, {DryRun: true, Selection: monro.Selection{Prefix: "s/"}}} {
		wantError(t, errorOf(target.Import(target.ctx, pipe(file), options)), monro.ErrLimitExceeded)
		wantError(t, errorOf(target.Get(target.ctx, "s/x")), monro.ErrNotFound)
	}
	must(t, target.DeleteTemplate(target.ctx, "n/1"))
	imported, err := target.Import(target.ctx, pipe(file), options)
	if must(t, err); imported.Templates != 3 {
		t.Errorf("got %+v; want room for all three, since one replaces another", imported)
	}
}

func TestTemplatesTravelThoughNoMessageHoldsThemAll(t *testing.T) {
	const count, messageBytes = 12, 3_000_000
	small := monro.WithDialOptions(grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(messageBytes)))
	source, target, wide := newRig(t, small), newRig(t, small), spec(`{"regression": {"sgd": {}}}`)
	for i := range 4096 {
		wide.GetRegression().Features = append(wide.GetRegression().Features, fmt.Sprintf("f%063d", i))
	}
	source.createTemplates(wide, numbered(count)...)
	file := source.export()
	if len(file) <= messageBytes {
		t.Fatalf("the export has only %d bytes", len(file))
	}
	for _, want := range []int{count, 0} { // the second finds that all are there
		imported, err := target.Import(target.ctx, pipe(file), monro.ImportOptions{})
		if must(t, err); imported.Templates != want {
			t.Errorf("got %+v; want %d templates", imported, want)
		}
	}
}
