package monro

import (
	"slices"

	"github.com/cespare/xxhash/v2"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// routes say where to send what. They never change. An address is known by its place among those given.
type routes struct {
	// shards has the address for each shard. It is empty while no node has described the cluster.
	shards []int
	// usable says which addresses may be called.
	usable []bool
	// fallback is the address for all that has no better one.
	fallback int
}

// How fit an address is to be called, from worst to best.
const (
	silent = iota
	// An outsider answers, but is not in the cluster: it may have lost the database, and its shards with it.
	outsider
	leaving
	member
)

// newRoutes follows the most recent view. Of addresses that are equally fit, the fallback is the next from first.
func newRoutes(reports []report, first int) *routes {
	var latest *monrov1.Cluster
	for _, r := range reports {
		if r.view != nil && (latest == nil || r.view.GetReadTime().AsTime().After(latest.GetReadTime().AsTime())) {
			latest = r.view
		}
	}
	made, addressOf := &routes{usable: make([]bool, len(reports)), fallback: first}, map[string]int{}
	for turn := range reports {
		i := (first + turn) % len(reports)
		fitness := reports[i].fitness(latest)
		if fitness > reports[made.fallback].fitness(latest) {
			made.fallback = i
		}
		if made.usable[i] = fitness >= leaving; made.usable[i] {
			addressOf[reports[i].view.GetNode()] = i
		}
	}
	for _, shard := range latest.GetShards() {
		address, known := addressOf[shard.GetOwner()]
		if !known {
			address = made.fallback
		}
		made.shards = append(made.shards, address)
	}
	return made
}

func (r report) fitness(latest *monrov1.Cluster) int {
	switch node := nodeIn(latest, r.view.GetNode()); {
	case !r.answered:
		return silent
	case node == nil:
		return outsider
	case node.GetLeaving():
		return leaving
	}
	return member
}

func nodeIn(view *monrov1.Cluster, id string) *monrov1.Node {
	for _, node := range view.GetNodes() {
		if node.GetId() == id {
			return node
		}
	}
	return nil
}

// forName returns the address of a name's owner, or else the fallback.
func (r *routes) forName(name string) int {
	if len(r.shards) == 0 {
		return r.fallback
	}
	return r.shards[xxhash.Sum64String(name)%uint64(len(r.shards))]
}

func (r *routes) forRequest(request any) int {
	if one, ok := request.(interface{ GetName() string }); ok && one.GetName() != "" {
		return r.forName(one.GetName())
	} else if many, ok := request.(interface{ GetNames() []string }); ok && len(many.GetNames()) > 0 {
		return r.forName(many.GetNames()[0])
	}
	return r.fallback
}

// orFallback returns an address that earlier routes chose, if it is still usable.
func (r *routes) orFallback(address int) int {
	if r.usable[address] {
		return address
	}
	return r.fallback
}

func (r *routes) equal(other *routes) bool {
	return r.fallback == other.fallback && slices.Equal(r.shards, other.shards) && slices.Equal(r.usable, other.usable)
}
