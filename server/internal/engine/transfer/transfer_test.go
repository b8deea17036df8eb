package transfer

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/commit"
	"github.com/monro/monro/server/internal/engine/instance"
	"github.com/monro/monro/server/internal/engine/record"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/kinds"
)

var build instance.Builder = kinds.Build

// A shelf is estimators in a map, with room for so many.
type shelf struct {
	byName map[string]*instance.Instance
	room   int
	last   uint64
}

func (s *shelf) next() uint64 {
	s.last++
	return s.last
}

// newShelf has means, each of which has counted one observation.
func newShelf(t *testing.T, room int, value float64, names ...string) *shelf {
	s := &shelf{byName: map[string]*instance.Instance{}, room: room}
	for _, name := range names {
		e, err := build.New(name, &monrov1.Spec{Kind: &monrov1.Spec_Mean{Mean: &monrov1.MeanSpec{}}})
		if err == nil {
			e.Start(s.next(), "", time.Unix(1, 0))
			_, err = e.Observe([]float64{value}, nil, 1, record.Nothing)
		}
		if s.byName[name] = e; err != nil {
			t.Fatal(err)
		}
	}
	return s
}

func (*shelf) Writable() error { return nil }

func (*shelf) Restore(ctx context.Context, snapshot *monrov1.Snapshot) (*instance.Instance, error) {
	return build.Restore(ctx, snapshot)
}

func (s *shelf) CheckGrowth(estimators int, _ int64) error {
	if len(s.byName)+estimators > s.room {
		return fault.LimitExceeded.Errorf("no room")
	}
	return nil
}

func (s *shelf) Names(_ context.Context, prefix, from string, limit int) ([]string, error) {
	names := slices.DeleteFunc(slices.Sorted(maps.Keys(s.byName)), func(name string) bool { return name < from || !strings.HasPrefix(name, prefix) })
	return names[:min(limit, len(names))], nil
}

func (s *shelf) Inspect(name string, visit func(*instance.Instance) error) (commit.Pending, error) {
	return commit.Pending{}, visit(s.byName[name])
}

func (s *shelf) Install(_ context.Context, fresh *instance.Instance, importedBy uint64, _ int, allow func(*instance.Instance) (bool, error)) (commit.Pending, error) {
	allowed, err := allow(s.byName[fresh.Name()])
	if allowed && err == nil {
		fresh.StartImported(s.next, importedBy, time.Unix(2, 0))
		s.byName[fresh.Name()] = fresh
	}
	return commit.Pending{}, err
}

func (s *shelf) String() (text string) {
	for _, name := range slices.Sorted(maps.Keys(s.byName)) {
		text += fmt.Sprint(name, "=", s.byName[name].Estimate(nil, 0).GetComponents()[0].GetValue(), " ")
	}
	return strings.TrimSpace(text)
}

func export(t *testing.T, s *shelf, req *monrov1.ExportEstimatorsRequest) (snapshots []*monrov1.Snapshot) {
	if err := Export(t.Context(), s, req, func(page *monrov1.ExportEstimatorsResponse) error {
		snapshots = append(snapshots, page.GetSnapshots()...)
		delete(s.byName, "lab/2400") // as a client may, at any time
		return nil
	}); err != nil {
		t.Fatal(err)
	}
	return snapshots
}

func TestAnExportGoesOnAfterANameThroughManyPages(t *testing.T) {
	var names []string
	for i := range 2500 {
		names = append(names, fmt.Sprintf("lab/%04d", i))
	}
	s := newShelf(t, 0, 1, append([]string{"kiln", "yard"}, names...)...)
	got := export(t, s, &monrov1.ExportEstimatorsRequest{Target: &monrov1.ExportEstimatorsRequest_Prefix{Prefix: "lab/"}, After: names[9]})
	if want := slices.Concat(names[10:2400], names[2401:]); !slices.EqualFunc(got, want, func(s *monrov1.Snapshot, name string) bool { return s.GetName() == name }) {
		t.Errorf("got %d snapshots, want %d in order", len(got), len(want))
	}
}

func TestWhatBecomesOfATakenName(t *testing.T) {
	const skip, overwrite = monrov1.OnConflict_ON_CONFLICT_SKIP, monrov1.OnConflict_ON_CONFLICT_OVERWRITE
	snapshots := export(t, newShelf(t, 0, 1, "a", "b"), &monrov1.ExportEstimatorsRequest{})
	for _, test := range []struct {
		req           *monrov1.ImportEstimatorsRequest
		room          int
		answer, after string
	}{
		{&monrov1.ImportEstimatorsRequest{}, 2, "exists already", "b=9"},
		{&monrov1.ImportEstimatorsRequest{OnConflict: skip}, 2, "CREATED SKIPPED", "a=1 b=9"},
		{&monrov1.ImportEstimatorsRequest{OnConflict: overwrite}, 2, "CREATED REPLACED", "a=1 b=1"},
		{&monrov1.ImportEstimatorsRequest{OnConflict: overwrite}, 1, "no room", "b=9"},
		{&monrov1.ImportEstimatorsRequest{OnConflict: overwrite, ValidateOnly: true}, 2, "CREATED REPLACED", "b=9"},
		{&monrov1.ImportEstimatorsRequest{OnConflict: overwrite, Incarnations: []uint64{0, 77}}, 2, "CREATED SUPERSEDED", "a=1 b=9"},
	} {
		to := newShelf(t, test.room, 9, "b")
		test.req.Snapshots = snapshots
		response, err := Import(t.Context(), to, test.req)
		if got := strings.ReplaceAll(fmt.Sprint(response.GetOutcomes(), err), "IMPORT_OUTCOME_", ""); !strings.Contains(got, test.answer) || to.String() != test.after {
			t.Errorf("got %s, which left %v; want %s, and %s", got, to, test.answer, test.after)
		}
	}
}
