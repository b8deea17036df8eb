//go:build unix

package clustertest

import (
	"context"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/cespare/xxhash/v2"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/protobuf/encoding/protojson"

	monro "github.com/monro/monro/clients/go"
	"github.com/monro/monro/internal/testing/daemontest"
	"github.com/monro/monro/internal/testing/pgtest"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

const (
	fleetSize = 3
	lookPause = 10 * time.Millisecond
)

func TestMain(m *testing.M) { daemontest.Main(m) }

// A node is a daemon, its way to the database, and a connection that neither routes nor retries.
type node struct {
	*daemontest.Daemon
	network *proxy
	rpc     monrov1.EstimatorServiceClient
}

// A fleet is a cluster and its database. Its nodes keep their addresses when they start again.
type fleet struct {
	*testing.T
	database *pgtest.Server
	url      string
	flags    []string
	nodes    []*node
}

func startFleet(t *testing.T, flags ...string) *fleet {
	f := &fleet{T: t, database: pgtest.ForTest(t), flags: flags}
	var err error
	f.url, err = f.database.NewDatabase()
	must(t, err)
	for range fleetSize {
		f.nodes = append(f.nodes, f.startNode())
	}
	f.awaitSpread(f.nodes...)
	return f
}

func (f *fleet) startNode() *node {
	n := &node{network: newProxy(f.T, f.database.Address)}
	n.Daemon = daemontest.StartNode(f.T, strings.Replace(f.url, f.database.Address, n.network.address, 1), f.flags...)
	n.rpc = dial(f.T, n.GRPCAddress)
	f.Cleanup(func() {
		if n.Kill(); strings.Contains(n.Log(), "DATA RACE") {
			f.Error("a node has reported a data race")
		}
	})
	return n
}

func dial(t *testing.T, address string) monrov1.EstimatorServiceClient {
	eager := grpc.ConnectParams{Backoff: backoff.Config{BaseDelay: 5 * lookPause, Multiplier: 1, MaxDelay: 5 * lookPause}, MinConnectTimeout: daemontest.Patience}
	conn, err := grpc.NewClient(address, grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithConnectParams(eager))
	must(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	return monrov1.NewEstimatorServiceClient(conn)
}

// connect returns a Go client that is given these nodes' addresses.
func (f *fleet) connect(nodes ...*node) *monro.Client {
	var addresses []string
	for _, n := range nodes {
		addresses = append(addresses, n.GRPCAddress)
	}
	client, err := monro.Connect(strings.Join(addresses, ","), monro.WithRetryLimit(daemontest.Patience))
	must(f.T, err)
	f.Cleanup(func() { _ = client.Close() })
	return client
}

func (f *fleet) without(absent *node) []*node {
	return slices.DeleteFunc(slices.Clone(f.nodes), func(n *node) bool { return n == absent })
}

func (f *fleet) signal(n *node, signal syscall.Signal) { must(f.T, syscall.Kill(n.PID(), signal)) }

// view is nil if the node does not answer.
func (n *node) view(ctx context.Context) *monrov1.Cluster {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	cluster, _ := n.rpc.GetCluster(ctx, &monrov1.GetClusterRequest{})
	return cluster
}

func owns(view *monrov1.Cluster, name string) bool {
	shards := view.GetShards()
	return len(shards) > 0 && shards[xxhash.Sum64String(name)%uint64(len(shards))].GetOwner() == view.GetNode()
}

// awaitSpread waits until the cluster is just these nodes, and each has its share and serves it.
func (f *fleet) awaitSpread(nodes ...*node) {
	f.Helper()
	for _, n := range nodes {
		f.await("the shards to be spread", func() bool {
			view, owned := n.view(f.Context()), map[string]int{}
			for _, shard := range view.GetShards() {
				owned[shard.GetOwner()]++
			}
			if len(view.GetNodes()) != len(nodes) || owned[""] > 0 || owned[view.GetNode()] < len(view.GetShards())/len(nodes) {
				return false
			}
			ctx, cancel := context.WithTimeout(f.Context(), time.Second)
			defer cancel()
			_, err := n.rpc.ListEstimators(ctx, &monrov1.ListEstimatorsRequest{PageSize: 1})
			return err == nil
		})
	}
}

func (f *fleet) await(what string, done func() bool) {
	f.Helper()
	for began := time.Now(); !done(); time.Sleep(lookPause) {
		if f.Failed() {
			f.FailNow()
		} else if time.Since(began) > daemontest.Patience {
			f.Fatal("gave up waiting for ", what)
		}
	}
}

func closed(signal chan struct{}) func() bool {
	return func() bool {
		select {
		case <-signal:
			return true
		default:
			return false
		}
	}
}

func specOf(t *testing.T, text string) *monrov1.Spec {
	spec := &monrov1.Spec{}
	must(t, protojson.Unmarshal([]byte(text), spec))
	return spec
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
