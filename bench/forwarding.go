package main

import (
	"context"
	"fmt"
	"slices"

	"github.com/cespare/xxhash/v2"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

const forwardingNodes = 3

// forwardingCost compares requests that a node must pass on with those sent straight to the owners.
func forwardingCost(r *rig) error {
	c, err := r.cluster(forwardingNodes)
	if err != nil {
		return err
	}
	for _, row := range []struct {
		title string
		work  workload
	}{{toOneTitle, toOne}, {toThousandTitle, toThousand}} {
		if err := r.forwardedIngest(c, row.title, row.work); err != nil {
			return err
		}
	}
	r.table.note("Forwarding: %d nodes, PostgreSQL and the Go client's Writers share this machine's cores. CPU time is that of all the nodes.", forwardingNodes)
	return r.forwardedQuery(c)
}

// ownerAndOther returns the node that owns a name, and one that does not.
func (c *cluster) ownerAndOther(name string) (owner, other *daemon) {
	shards, nodes := c.view.GetShards(), c.view.GetNodes()
	id := shards[xxhash.Sum64String(name)%uint64(len(shards))].GetOwner()
	address := nodes[slices.IndexFunc(nodes, func(node *monrov1.Node) bool { return node.GetId() == id })].GetAddress()
	i := slices.IndexFunc(c.nodes, func(d *daemon) bool { return d.grpcAddress == address })
	return c.nodes[i], c.nodes[(i+1)%len(c.nodes)]
}

func (r *rig) forwardedIngest(c *cluster, title string, w workload) error {
	// Each side has names of its own, so that each count can be checked.
	passed, direct := w, w
	passed.prefix, direct.prefix = fmt.Sprint("passed", w.estimators), fmt.Sprint("direct", w.estimators)
	_, entry := c.ownerAndOther(passed.name(0))
	forwarded, err := entry.writerSide(passed, entry.grpcAddress, c)
	if err != nil {
		return err
	}
	routed, err := entry.writerSide(direct, c.addresses(), c)
	if err != nil {
		return err
	}
	routed.name = "sent to the owners"
	if err := r.interleave(r.duration, forwarded, routed); err != nil {
		return err
	}
	r.table.compare(title+", forwarded by one node", perSecond, forwarded, routed, target{})
	return nil
}

func (r *rig) forwardedQuery(c *cluster) error {
	request := &monrov1.GetEstimateRequest{Name: toOne.name(0)}
	owner, other := c.ownerAndOther(request.GetName())
	s, _, err := owner.fill(toOne, quantileSpec)
	if err != nil {
		return err
	}
	var sides []*side
	for _, node := range []*daemon{other, owner} {
		stub, err := node.stub()
		if err != nil {
			return err
		}
		sides = append(sides, r.querySide("asked of the owner", c, func(ctx context.Context) error {
			estimate, err := stub.GetEstimate(ctx, request)
			return checkCount(func() (int, error) { return int(estimate.GetCount()), err }, s.observations())
		}))
	}
	sides[0].name = "monro"
	if err := r.interleave(r.duration, sides...); err != nil {
		return err
	}
	r.table.compare("Median latency of a `quantile` query, forwarded", seconds, sides[0], sides[1], target{})
	return nil
}
