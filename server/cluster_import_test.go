package server_test

import (
	"fmt"
	"testing"

	"github.com/cespare/xxhash/v2"

	"github.com/monro/monro/internal/testing/pgtest"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server"
)

func TestADryRunInAClusterKnowsEveryLimit(t *testing.T) {
	t.Parallel()
	const limit = 6
	source := start(t, server.Config{Ephemeral: true})
	source.create("a", `{"mean": {}}`)
	stream, err := source.rpc.ExportEstimators(t.Context(), &monrov1.ExportEstimatorsRequest{})
	must(t, err)
	exported, err := stream.Recv()
	must(t, err)
	f := startFleet(t, pgtest.ForTest(t), server.Config{Limits: server.Limits{Estimators: limit}})

	growth := &monrov1.Growth{Templates: 1000}
	try := func(snapshots ...*monrov1.Snapshot) error {
		reply, err := f.next().rpc.ImportEstimators(t.Context(), &monrov1.ImportEstimatorsRequest{Snapshots: snapshots, ValidateOnly: true, Growth: growth})
		if err == nil {
			growth = reply.GetGrowth()
		}
		return err
	}
	// All the names fall to one node, in a batch each.
	for i, snapshot := 0, exported.GetSnapshots()[0]; err == nil && growth.GetEstimators() <= limit; i++ {
		if snapshot.Name = fmt.Sprint(i); xxhash.Sum64String(snapshot.GetName())%uint64(f.config.Shards) == 1 {
			err = try(snapshot)
		}
	}
	expectText(t, fmt.Sprint(err), "--max-estimators")
	expect(t, "the estimators that fit", growth.GetEstimators(), limit)

	must(t, try())
	f.next().template("*")
	expectText(t, fmt.Sprint(try()), "1000 more would pass its limit")
}
