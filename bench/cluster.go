package main

import (
	"errors"
	"strings"
	"time"

	"github.com/monro/monro/internal/testing/pgtest"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// A cluster is nodes on a PostgreSQL of their own.
type cluster struct {
	database *pgtest.Server
	nodes    []*daemon
	// view is the first node's, once the shards were evenly spread.
	view *monrov1.Cluster
}

func (r *rig) cluster(size int) (*cluster, error) {
	database, err := pgtest.New()
	if errors.Is(err, pgtest.ErrAbsent) {
		return nil, absentError{err.Error()}
	} else if err != nil {
		return nil, err
	}
	r.onRelease(database.Close)
	url, err := database.NewDatabase()
	if err != nil {
		return nil, err
	}
	c := &cluster{database: database}
	for range size {
		node, err := r.daemon("--postgres=" + url)
		if err != nil {
			return nil, err
		}
		c.nodes = append(c.nodes, node)
	}
	for start := time.Now(); !c.isEven(); time.Sleep(metricsPoll) {
		if c.view, err = c.nodes[0].client.Cluster(r.ctx); err != nil {
			return nil, err
		} else if time.Since(start) > patience {
			return nil, errors.New("the nodes did not spread the shards evenly")
		}
	}
	return c, nil
}

func (c *cluster) isEven() bool {
	shards, owned := c.view.GetShards(), map[string]int{}
	for _, shard := range shards {
		owned[shard.GetOwner()]++
	}
	for owner, count := range owned {
		if extra := count - len(shards)/len(c.nodes); owner == "" || extra < 0 || extra > 1 {
			return false
		}
	}
	return len(owned) == len(c.nodes)
}

func (c *cluster) addresses() string {
	var all []string
	for _, node := range c.nodes {
		all = append(all, node.grpcAddress)
	}
	return strings.Join(all, ",")
}

// timed charges work what all the nodes used meanwhile.
func (c *cluster) timed(work func() (int, error)) (sample, error) {
	used := func() (total time.Duration, failure error) {
		for _, node := range c.nodes[1:] {
			cpu, err := cpuTime(node.pid())
			total, failure = total+cpu, errors.Join(failure, err)
		}
		return total, failure
	}
	before, err := used()
	if err != nil {
		return sample{}, err
	}
	result, err := c.nodes[0].timed(work)
	after, failure := used()
	result.cpu += after - before
	return result, errors.Join(err, failure)
}
