package cluster

import (
	"context"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/transfer"
	"github.com/monro/monro/server/internal/fault"
)

// ImportEstimators has every node check its part before any writes.
func (r *router) ImportEstimators(ctx context.Context, req *monrov1.ImportEstimatorsRequest) (response *monrov1.ImportEstimatorsResponse, _ error) {
	if err := transfer.CheckImport(req); err != nil {
		return nil, err
	}
	err := r.node.untilPlaced(ctx, func(v *view) (err error) {
		if response, err = r.importParts(ctx, v, req, true); err != nil || req.GetValidateOnly() {
			return err
		}
		response, err = r.importParts(ctx, v, req, false)
		if fault.ReasonOf(err) == fault.Moved && req.GetRequestId() == "" { // with an id, a repeat is known
			return fault.Unavailable.Errorf("shards moved, and part of the batch may have been imported")
		}
		return err
	})
	return response, err
}

func (r *router) importParts(ctx context.Context, v *view, req *monrov1.ImportEstimatorsRequest, dryRun bool) (*monrov1.ImportEstimatorsResponse, error) {
	snapshots, before := req.GetSnapshots(), req.GetGrowth()
	groups := v.groupBy(len(snapshots), func(i int) int { return r.node.engine.Shards.Of(snapshots[i].GetName()) })
	// Limits are each node's own, so each is charged its share of the batches before.
	shareOf := func(g group) *monrov1.Growth {
		shards, all := int64(len(v.shardsOf(idOf(g.node)))), int64(len(v.Shards))
		return &monrov1.Growth{Estimators: uint32(int64(before.GetEstimators()) * shards / all), Bytes: before.GetBytes() / all * shards}
	}
	parts, err := each(groups, func(g group) (*monrov1.ImportEstimatorsResponse, error) {
		part := &monrov1.ImportEstimatorsRequest{
			Snapshots: pick(snapshots, g.members), Incarnations: pick(req.GetIncarnations(), g.members),
			OnConflict: req.GetOnConflict(), RequestId: req.GetRequestId(), ValidateOnly: dryRun,
		}
		if dryRun {
			part.Growth = shareOf(g)
		}
		return method[*monrov1.ImportEstimatorsRequest, *monrov1.ImportEstimatorsResponse]{here.ImportEstimators, there.ImportEstimators, dryRun}.on(ctx, r.node, v, g.node, part)
	})
	if err != nil {
		return nil, err
	}
	whole := &monrov1.ImportEstimatorsResponse{Outcomes: make([]monrov1.ImportOutcome, len(snapshots))}
	if dryRun {
		whole.Incarnations, whole.Growth = make([]uint64, len(snapshots)), &monrov1.Growth{Estimators: before.GetEstimators(), Bytes: before.GetBytes()}
	}
	for p, g := range groups {
		for i, place := range g.members {
			if whole.Outcomes[place] = parts[p].GetOutcomes()[i]; dryRun {
				whole.Incarnations[place] = parts[p].GetIncarnations()[i]
			}
		}
		if after, share := parts[p].GetGrowth(), shareOf(g); dryRun {
			whole.Growth.Estimators += after.GetEstimators() - share.GetEstimators()
			whole.Growth.Bytes += after.GetBytes() - share.GetBytes()
		}
	}
	return whole, nil
}
