package monro_test

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"strconv"
	"testing"
	"time"

	"github.com/monro/monro/internal/testing/pgtest"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server"
)

const clusterShards = 12

// A cluster is nodes in this process.
type cluster struct {
	t     *testing.T
	url   string
	nodes []*server.Server
}

func startCluster(t *testing.T, database *pgtest.Server, size int) *cluster {
	url, err := database.NewDatabase()
	must(t, err)
	c := &cluster{t: t, url: url}
	for range size {
		c.join("127.0.0.1:0")
	}
	return c
}

// join starts a node, and waits until every node knows that the shards are evenly spread.
func (c *cluster) join(address string) {
	node, err := server.Start(context.Background(), server.Config{GRPCAddress: address, HTTPAddress: "127.0.0.1:0", Shards: clusterShards, Cluster: server.Cluster{Postgres: c.url}})
	must(c.t, err)
	c.t.Cleanup(func() { must(c.t, node.Close()) })
	c.nodes = append(c.nodes, node)
	for _, node := range c.nodes {
		for r, even := connect(c.t, node.GRPCAddress()), false; !even; time.Sleep(5 * time.Millisecond) {
			owned := map[string]int{}
			for _, shard := range r.cluster().GetShards() {
				owned[shard.GetOwner()]++
			}
			even = owned[""] == 0
			for _, count := range owned {
				even = even && count == clusterShards/len(c.nodes)
			}
		}
	}
}

func (c *cluster) addresses() (all []string) {
	for _, node := range c.nodes {
		all = append(all, node.GRPCAddress())
	}
	return all
}

func (r *rig) cluster() *monrov1.Cluster {
	r.t.Helper()
	view, err := r.Cluster(r.ctx)
	must(r.t, err)
	return view
}

// metric sums the samples of a node whose names and labels match a pattern.
func metric(t *testing.T, node *server.Server, pattern string) (sum int) {
	response, err := (&http.Client{Transport: &http.Transport{DisableKeepAlives: true}}).Get("http://" + node.HTTPAddress() + "/metrics")
	must(t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	must(t, err)
	for _, sample := range regexp.MustCompile(`(?m)^monro_`+pattern+` (\S+)$`).FindAllSubmatch(text, -1) {
		value, err := strconv.ParseFloat(string(sample[1]), 64)
		must(t, err)
		sum += int(value)
	}
	return sum
}

func numbered(count int) (names []string) {
	for i := range count {
		names = append(names, fmt.Sprint("n/", i))
	}
	return names
}
