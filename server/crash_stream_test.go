package server_test

import (
	"testing"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server"
)

// Were the second batch applied, its mark would bar the resend of the first for good.
func TestAStreamEndsAtABatchThatMustBeSentAgain(t *testing.T) {
	d := start(t, server.Config{Ephemeral: true, Shards: crashShards, Limits: server.Limits{Writers: 1}})
	crowded, free := "a", "b"
	for crashShardOf(free) == crashShardOf(crowded) {
		free += "b"
	}
	d.create(crowded, `{"mean": {}}`)
	d.create(free, `{"mean": {}}`)
	_, err := d.rpc.Observe(t.Context(), &monrov1.ObserveRequest{Names: []string{crowded}, Values: []float64{1}, Writer: "other", Sequence: 1})
	must(t, err)

	stream, err := d.rpc.StreamObserve(t.Context())
	must(t, err)
	must(t, stream.Send(&monrov1.ObserveRequest{Names: []string{free, crowded}, Values: []float64{1, 2}, Writer: "w", Sequence: 1}))
	_ = stream.Send(&monrov1.ObserveRequest{Names: []string{free}, Values: []float64{3}, Writer: "w", Sequence: 2}) // the stream may have ended
	reply, err := stream.Recv()
	if err == nil {
		t.Fatalf("the stream went on, with %v", reply)
	}
	expectText(t, err.Error(), "as many writers as it may")
	expect(t, "the count", d.estimate(free).GetCount(), 0)
}
