package cluster

import (
	"cmp"
	"context"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/transfer"
	"github.com/monro/monro/server/internal/fault"
)

// ImportEstimators has every node check its part before any writes.
func (r *router) ImportEstimators(ctx context.Context, req *monrov1.ImportEstimatorsRequest) (response *monrov1.ImportEstimatorsResponse, _ error) {
	// Every node has all the templates.
	if err := cmp.Or(transfer.CheckImport(req), r.node.engine.CheckTemplates(req.GetGrowth().GetTemplates())); err != nil {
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
	growth, byNode := v.spreadGrowth(before)
	parts, err := each(groups, func(g group) (*monrov1.ImportEstimatorsResponse, error) {
		part := &monrov1.ImportEstimatorsRequest{
			Snapshots: pick(snapshots, g.members), Incarnations: pick(req.GetIncarnations(), g.members),
			OnConflict: req.GetOnConflict(), RequestId: req.GetRequestId(), ValidateOnly: dryRun,
		}
		if own := byNode[idOf(g.node)]; dryRun {
			part.Growth = &monrov1.Growth{Estimators: own.GetEstimators(), Bytes: own.GetBytes()}
		}
		return method[*monrov1.ImportEstimatorsRequest, *monrov1.ImportEstimatorsResponse]{here.ImportEstimators, there.ImportEstimators, dryRun}.on(ctx, r.node, v, g.node, part)
	})
	if err != nil {
		return nil, err
	}
	whole := &monrov1.ImportEstimatorsResponse{Outcomes: make([]monrov1.ImportOutcome, len(snapshots))}
	if dryRun {
		whole.Incarnations, whole.Growth = make([]uint64, len(snapshots)), growth
	}
	for p, g := range groups {
		for i, place := range g.members {
			if whole.Outcomes[place] = parts[p].GetOutcomes()[i]; dryRun {
				whole.Incarnations[place] = parts[p].GetIncarnations()[i]
			}
		}
		if after, own := parts[p].GetGrowth(), byNode[idOf(g.node)]; dryRun {
			growth.Estimators += after.GetEstimators() - own.GetEstimators()
			growth.Bytes += after.GetBytes() - own.GetBytes()
			own.Estimators, own.Bytes = after.GetEstimators(), after.GetBytes()
		}
	}
	return whole, nil
}

// spreadGrowth copies the growth of earlier batches, with a part for every node, since limits are each node's own.
// A node that it does not name is charged in proportion to its shards.
func (v *view) spreadGrowth(before *monrov1.Growth) (growth *monrov1.Growth, byNode map[string]*monrov1.NodeGrowth) {
	growth, byNode = &monrov1.Growth{Estimators: before.GetEstimators(), Bytes: before.GetBytes(), Templates: before.GetTemplates()}, map[string]*monrov1.NodeGrowth{}
	for _, g := range v.groupShards() {
		shards, all := int64(len(g.members)), int64(len(v.Shards))
		part := &monrov1.NodeGrowth{Node: idOf(g.node), Estimators: uint32(int64(before.GetEstimators()) * shards / all), Bytes: before.GetBytes() / all * shards}
		for _, known := range before.GetNodes() {
			if known.GetNode() == part.GetNode() {
				part.Estimators, part.Bytes = known.GetEstimators(), known.GetBytes()
			}
		}
		growth.Nodes, byNode[part.GetNode()] = append(growth.Nodes, part), part
	}
	return growth, byNode
}
