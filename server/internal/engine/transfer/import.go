package transfer

import (
	"cmp"
	"context"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/commit"
	"github.com/monro/monro/server/internal/engine/instance"
	"github.com/monro/monro/server/internal/engine/record"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/naming"
)

// A Destination takes estimators.
type Destination interface {
	Source
	// Writable says why writes are being refused, if they are.
	Writable() error
	// CheckGrowth refuses so many more estimators and bytes, if they would pass a limit.
	CheckGrowth(estimators int, bytes int64) error
	// CheckTemplates refuses so many more templates, if they would pass the limit.
	CheckTemplates(more uint32) error
	// CheckFreed refuses to take any more memory, if that in use would still be past the limit with so many bytes less.
	CheckFreed(bytes int64) error
	// Restore is [instance.Builder.Restore].
	Restore(ctx context.Context, snapshot *monrov1.Snapshot) (*instance.Instance, error)
	// Install shows allow the estimator that has fresh's name, or nil, and in the same step puts fresh in its place if allow says so.
	Install(ctx context.Context, fresh *instance.Instance, importedBy uint64, stateBytes int, allow func(old *instance.Instance) (bool, error)) (commit.Pending, error)
}

// Import checks a whole batch of snapshots, and then writes it.
func Import(ctx context.Context, to Destination, req *monrov1.ImportEstimatorsRequest) (*monrov1.ImportEstimatorsResponse, error) {
	if err := cmp.Or(CheckImport(req), to.Writable(), to.CheckTemplates(req.GetGrowth().GetTemplates())); err != nil {
		return nil, err
	}
	im := importer{to, req, record.HashImport(req.GetRequestId())}
	plan, err := im.plan(ctx)
	if err != nil || req.GetValidateOnly() {
		return plan, err
	}
	return im.write(ctx)
}

// CheckImport refuses what is malformed whatever its states are.
func CheckImport(req *monrov1.ImportEstimatorsRequest) error {
	const maxGrowthBytes = 1 << 60 // so that sums of it cannot overflow
	count, growth := len(req.GetSnapshots()), req.GetGrowth().GetBytes()
	switch _, known := monrov1.OnConflict_name[int32(req.GetOnConflict())]; {
	case count > maxSnapshots:
		return fault.InvalidRequest.Errorf("snapshots has %d entries; want at most %d", count, maxSnapshots)
	case len(req.GetIncarnations()) != 0 && len(req.GetIncarnations()) != count:
		return fault.InvalidRequest.Errorf("incarnations has %d entries; want none, or one for each of the %d snapshots", len(req.GetIncarnations()), count)
	case !known:
		return fault.InvalidRequest.Errorf("on_conflict is %d; want ON_CONFLICT_SKIP, ON_CONFLICT_OVERWRITE or none", req.GetOnConflict())
	case req.GetGrowth() != nil && !req.GetValidateOnly(), growth > maxGrowthBytes, growth < -maxGrowthBytes:
		return fault.InvalidRequest.Errorf("growth is only for a dry run, and must be what the one before returned")
	}
	seen := map[string]bool{}
	for _, snapshot := range req.GetSnapshots() {
		if err := naming.Check(snapshot.GetName()); err != nil {
			return err
		}
		if seen[snapshot.GetName()] {
			return fault.InvalidRequest.Errorf("snapshots has %q twice", snapshot.GetName())
		}
		seen[snapshot.GetName()] = true
	}
	return naming.CheckID("request_id", req.GetRequestId())
}

// An importer goes through a batch twice, and restores each snapshot both times:
// a small state can stand for a large estimator, so it keeps only one at a time.
type importer struct {
	to  Destination
	req *monrov1.ImportEstimatorsRequest
	// id is a hash of the request id, or 0 without one.
	id uint64
}

func (im importer) plan(ctx context.Context) (*monrov1.ImportEstimatorsResponse, error) {
	before := im.req.GetGrowth()
	growth := &monrov1.Growth{Estimators: before.GetEstimators(), Bytes: before.GetBytes(), Templates: before.GetTemplates()}
	plan := &monrov1.ImportEstimatorsResponse{Growth: growth}
	for i, snapshot := range im.req.GetSnapshots() {
		fresh, err := im.to.Restore(ctx, snapshot)
		if err != nil {
			return nil, err
		}
		_, err = im.to.Inspect(fresh.Name(), func(old *instance.Instance) error {
			var incarnation uint64
			if old != nil {
				incarnation = old.Incarnation()
			}
			outcome, err := im.decide(i, old, fresh, growth)
			plan.Outcomes, plan.Incarnations = append(plan.Outcomes, outcome), append(plan.Incarnations, incarnation)
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	return plan, nil
}

func (im importer) write(ctx context.Context) (*monrov1.ImportEstimatorsResponse, error) {
	response := &monrov1.ImportEstimatorsResponse{}
	var pending commit.Pending
	for i, snapshot := range im.req.GetSnapshots() {
		fresh, err := im.to.Restore(ctx, snapshot)
		if err != nil {
			return nil, err
		}
		more, err := im.to.Install(ctx, fresh, im.id, len(snapshot.GetState()), func(old *instance.Instance) (bool, error) {
			outcome, err := im.decide(i, old, fresh, &monrov1.Growth{})
			response.Outcomes = append(response.Outcomes, outcome)
			return outcome == monrov1.ImportOutcome_IMPORT_OUTCOME_CREATED || outcome == monrov1.ImportOutcome_IMPORT_OUTCOME_REPLACED, err
		})
		if pending.Join(more); err != nil {
			return nil, cmp.Or(pending.Wait(ctx), err)
		}
	}
	return response, pending.Wait(ctx)
}

// decide says what becomes of snapshot i, and adds to growth what that takes.
func (im importer) decide(i int, old, fresh *instance.Instance, growth *monrov1.Growth) (outcome monrov1.ImportOutcome, err error) {
	expected, bytesBefore := im.req.GetIncarnations(), growth.GetBytes()
	switch {
	case old == nil:
		outcome = monrov1.ImportOutcome_IMPORT_OUTCOME_CREATED
		growth.Estimators++
	case im.id != 0 && old.Meta().ImportedBy == im.id:
		return monrov1.ImportOutcome_IMPORT_OUTCOME_DUPLICATE, nil
	case im.req.GetOnConflict() == monrov1.OnConflict_ON_CONFLICT_SKIP:
		return monrov1.ImportOutcome_IMPORT_OUTCOME_SKIPPED, nil
	case len(expected) > 0 && expected[i] != old.Incarnation():
		return monrov1.ImportOutcome_IMPORT_OUTCOME_SUPERSEDED, nil
	case im.req.GetOnConflict() == monrov1.OnConflict_ON_CONFLICT_OVERWRITE:
		outcome = monrov1.ImportOutcome_IMPORT_OUTCOME_REPLACED
		growth.Bytes -= old.Size()
	default:
		return 0, fault.NameTaken.Errorf("%q exists already, as a %s", old.Name(), old.Kind())
	}
	growth.Bytes += fresh.Size()
	// A daemon may hold more than its limit allows. The write then refuses a step that grows, whatever those before it freed.
	if growth.GetBytes() > bytesBefore && growth.GetBytes() <= 0 {
		err = im.to.CheckFreed(-growth.GetBytes())
	}
	return outcome, cmp.Or(err, im.to.CheckGrowth(int(growth.GetEstimators()), growth.GetBytes()))
}
