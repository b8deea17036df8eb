package main

import (
	"context"
	"fmt"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/monro/monro/internal/testing/daemontest"
	"github.com/monro/monro/internal/testing/pgtest"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server"
)

func wantMatches(t *testing.T, text, pattern string, count int) {
	t.Helper()
	if got := len(regexp.MustCompile("(?m)"+pattern).FindAllString(text, -1)); got != count {
		t.Errorf("%s matches %d times; want %d, in\n%s", pattern, got, count, text)
	}
}

func TestMovingIntoACluster(t *testing.T) {
	t.Parallel()
	url, err := pgtest.ForTest(t).NewDatabase()
	if err != nil {
		t.Fatal(err)
	}
	var addresses []string
	for range 2 {
		node, err := server.Start(context.Background(), server.Config{GRPCAddress: "127.0.0.1:0", HTTPAddress: "127.0.0.1:0", Shards: 6, Cluster: server.Cluster{Postgres: url}})
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = node.Close() })
		addresses = append(addresses, node.GRPCAddress())
	}
	lone := daemontest.Start(t)
	onCluster := func(args ...string) string {
		return mustRun(t, lone, append(args, "--addr", strings.Join(addresses, ","))...)
	}
	wantMatches(t, mustRun(t, lone, "cluster"), "^This daemon is in no cluster", 1)

	readings, backup := daemontest.File(t, "1\n2\n6\n"), filepath.Join(t.TempDir(), "backup")
	mustRun(t, lone, "template", "create", "lab/*", "mean")
	const estimators = 8
	for i := range estimators {
		mustRun(t, lone, "observe", fmt.Sprint("lab/", i), "--file", readings)
	}
	mustRun(t, lone, "export", "--out", backup)
	onCluster("import", backup)
	want := mustRun(t, lone, "list", "--json")
	wantMatches(t, want, `"count":"3"`, estimators)
	incarnation := regexp.MustCompile(`"incarnation":"\w+"`)
	if got := onCluster("list", "--json"); incarnation.ReplaceAllString(got, "") != incarnation.ReplaceAllString(want, "") {
		t.Errorf("the cluster has\n%s\nwant\n%s", got, want)
	}
	onCluster("observe", "lab/new", "--file", readings) // which needs the template

	text := onCluster("cluster", "--shards")
	for began := time.Now(); strings.Count(text, " 3  ") < 3 && time.Since(began) < daemontest.Patience; {
		text = onCluster("cluster", "--shards") // until both nodes, beside shard 3, show that number
	}
	cluster := &monrov1.Cluster{}
	if err := protojson.Unmarshal([]byte(onCluster("cluster", "--json")), cluster); err != nil || len(cluster.GetNodes()) != len(addresses) {
		t.Fatalf("got %v and %v; want two nodes", cluster, err)
	}
	for _, node := range cluster.GetNodes() {
		wantMatches(t, strings.Join(addresses, "\n"), "^"+node.GetAddress()+"$", 1)
		wantMatches(t, text, "^"+node.GetId()+" +"+node.GetAddress()+` +3  [\d.]+s left$`, 1)
		wantMatches(t, text, `^ +\d  `+node.GetId()+` +[1-9]\d*$`, 3)
	}
	wantMatches(t, text, `^2 nodes and 6 shards, as node \S+ read them at `, 1)
}

func TestAClusterInTrouble(t *testing.T) {
	now := time.Now()
	cluster := &monrov1.Cluster{
		Node: "b", ReadTime: timestamppb.New(now),
		Nodes: []*monrov1.Node{
			{Id: "a", Address: "one:1", LeaseExpireTime: timestamppb.New(now.Add(-2 * time.Second))},
			{Id: "b", Address: "two:1", LeaseExpireTime: timestamppb.New(now.Add(time.Second)), Leaving: true},
			{Id: "c", Address: "six:1", LeaseExpireTime: timestamppb.New(now.Add(time.Second)), Unreachable: "connection refused"},
		},
		Shards: []*monrov1.Shard{{Epoch: 4}, {Owner: "a", Epoch: 2}, {}},
	}
	for _, line := range []string{
		"^a +one:1 +1  ran out 2s ago$", "^b +two:1 +0  1s left, leaving$", "as node b read", `^2 shards without an owner: 0, 2\.$`, "^ +0  none +4$",
		"^c +six:1 +0  1s left, unreachable$", "^Node c cannot be reached; .*: connection refused$",
	} {
		wantMatches(t, describeNodes(cluster)+describeShards(cluster), line, 1)
	}
}
