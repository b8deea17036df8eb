package server_test

import (
	"crypto/tls"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/protojson"

	"github.com/monro/monro/internal/testing/daemontest"
	"github.com/monro/monro/internal/testing/pgtest"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server"
)

// A fleet is the nodes of one cluster.
type fleet struct {
	t      *testing.T
	config server.Config
	nodes  []*daemon
	turn   int
}

func startFleet(t *testing.T, database *pgtest.Server, config server.Config) *fleet {
	url, err := database.NewDatabase()
	must(t, err)
	config.Cluster.Postgres, config.Shards = url, 12
	f := &fleet{t: t, config: config}
	for range 3 {
		f.add()
	}
	return f
}

// add starts a node, and waits until it has its share.
func (f *fleet) add() {
	d := start(f.t, f.config).as(tokenOf("admin", ""))
	f.nodes = append(f.nodes, d)
	waitUntil(f.t, "the shards are spread", func() bool {
		cluster, owned := d.json("GET /v1/cluster", ""), map[any]int{}
		for shard := range f.config.Shards {
			owned[cluster.at("shards", shard, "owner")]++
		}
		return owned[cluster.at("node")] == f.config.Shards/len(f.nodes) && owned[""] == 0
	})
}

func (f *fleet) remove() {
	must(f.t, f.nodes[0].Close())
	f.nodes = f.nodes[1:]
}

func (f *fleet) next() *daemon {
	f.turn++
	return f.nodes[f.turn%len(f.nodes)]
}

func TestACluster(t *testing.T) {
	t.Parallel()
	database := pgtest.ForTest(t)
	_, tokens := startWithTokens(t)
	for name, test := range map[string]func(*testing.T, *fleet){
		"answers as one daemon does":     answersAsOneDaemon,
		"holds a template to its cap":    holdsACap,
		"watches and exports everything": watchesAndExports,
		"gathers unmatched names":        gathersUnmatchedNames,
		"lists by notice and status":     func(t *testing.T, f *fleet) { siftsByNoticeAndStatus(t, f.next(), 16_000) },
		"forwards only a caller's share": forwardsWithRights,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, startFleet(t, database, server.Config{Access: server.Access{TokenFile: tokens}}))
		})
	}
}

// ofTheMoment is what two daemons cannot agree on: times, incarnations, and protojson's spacing.
var ofTheMoment = regexp.MustCompile(`"(incarnation|createTime|updateTime)": *"[^"]*"|\s`)

// answersAsOneDaemon makes the same requests of a lone daemon and of any node, while nodes come and go.
func answersAsOneDaemon(t *testing.T, f *fleet) {
	alone, random := start(t, server.Config{Ephemeral: true, Shards: f.config.Shards}), rand.New(rand.NewPCG(1, 9))
	both := func(route, body string) string {
		t.Helper()
		wantCode, want := alone.http(route, body)
		code, got := f.next().http(route, body)
		if code != wantCode || ofTheMoment.ReplaceAllString(got, "") != ofTheMoment.ReplaceAllString(want, "") {
			t.Fatalf("%s %s\ngave %d %s\nwant %d %s", route, body, code, got, wantCode, want)
		}
		return want
	}
	widths := map[string]int{"one": 1, "two": 2, "none": 1}
	both("POST /v1/templates", `{"pattern": "one/**", "spec": {"tracker": {"step": 0.5}}}`)
	both("POST /v1/templates", `{"pattern": "two/**", "spec": {"mean": {"width": 2}}}`)
	both("POST /v1/estimators", `{"name": "fir", "spec": {"filter": {"taps": 2}}}`)
	var sent []string
	for step := range 120 {
		switch step % 40 {
		case 13:
			f.remove()
		case 27:
			f.add()
		}
		batch := &monrov1.ObserveRequest{Writer: "w", Sequence: uint64(step + 1)}
		for range 1 + random.IntN(6) {
			family, count := []string{"one", "one", "two", "two", "none"}[random.IntN(5)], random.IntN(3)
			batch.Names, batch.Counts = append(batch.Names, fmt.Sprintf("%s/%d/x", family, random.IntN(9))), append(batch.Counts, uint32(count))
			for i := range count * widths[family] {
				if batch.Values = append(batch.Values, []float64{1, 2, 5, 1e308}[random.IntN(4)]); i < count && step%2 == 0 {
					batch.Times = append(batch.Times, int64(step*10+i))
				}
			}
		}
		if step%7 == 0 {
			batch.Values = append(batch.Values, 1)
		}
		sent = append(sent, protojson.MarshalOptions{}.Format(batch))
		// A new batch, an old one, and an old sequence with other data; in turn alone and on a stream.
		requests := []string{sent[step], sent[random.IntN(len(sent))], strings.Replace(sent[random.IntN(len(sent))], `"values":[`, `"values":[7,`, 1)}
		if step%3 == 0 {
			both("POST /v1/stream-observe", strings.Join(requests, "\n"))
		} else {
			both("POST /v1/observe", requests[0])
			both("POST /v1/observe", requests[1])
		}
		both("POST /v1/stream-filter", fmt.Sprintf(`{"name": "fir", "inputs": [%d], "targets": [1]}`+"\n"+`{"name": "nope", "inputs": [1], "targets": [1]}`, step%5))
		if step%10 == 0 {
			both(fmt.Sprintf("DELETE /v1/estimators/two/%d/x", random.IntN(9)), "")
		}
	}
	for _, list := range []string{"estimates?pageSize=4", "estimators?pageSize=5&prefix=two/", "groups?pageSize=2&prefix=one/", "groups?pageSize=1", "estimates?search=1&pageSize=1"} {
		for token := []string{"", ""}; token != nil; {
			token = regexp.MustCompile(`"nextPageToken": *"([^"]+)"`).FindStringSubmatch(both("GET /v1/"+list+"&pageToken="+token[1], ""))
		}
	}
	for _, route := range []string{"templates", "templates?name=one/a", "batch-get?names=one/3/x&names=fir&names=one/1/x", "batch-get?names=fir&names=nope", "estimates/a//b"} {
		both("GET /v1/"+route, "")
	}
	both("POST /v1/observe", `{}`)
	both("POST /v1/release-writer", `{"writer": "w"}`)
	both("POST /v1/observe", sent[1])
	both("DELETE /v1/templates/one/**", "")
	both("POST /v1/observe", `{"names": ["one/a", "one/b", "one/c"], "values": [1, 2, 3]}`)
}

func holdsACap(t *testing.T, f *fleet) {
	f.next().json("POST /v1/templates", `{"pattern": "m/*", "spec": {"mean": {}}, "maxEstimators": 10}`)
	write := func() (held any) {
		var lines strings.Builder
		for i := range 60 {
			fmt.Fprintf(&lines, "m f%d=1\n", i)
		}
		f.next().influx("", lines.String())
		return f.next().json("GET /v1/templates", "").at("templates", 0, "estimatorCount")
	}
	expect[any](t, "estimators", write(), 10.0)
	f.remove()
	expect[any](t, "estimators after a handover", write(), 10.0)
	f.next().json(fmt.Sprint("DELETE /v1/estimators/", f.next().json("GET /v1/estimates", "").at("estimates", 0, "name")), "")
	waitUntil(t, "its place is taken", func() bool { return write() == 10.0 })
}

func watchesAndExports(t *testing.T, f *fleet) {
	const count = 30
	alone, ctx := start(t, server.Config{Ephemeral: true}), withToken(t.Context(), tokenOf("admin", ""))
	for i := range count {
		alone.create(fmt.Sprintf("s/%02d", i), `{"mean": {}}`)
	}
	exported := func(d *daemon) (all []*monrov1.Snapshot) {
		stream, err := d.rpc.ExportEstimators(ctx, &monrov1.ExportEstimatorsRequest{})
		must(t, err)
		for {
			page, err := stream.Recv()
			if err == io.EOF { //nolint:errorlint // it is never wrapped
				return all
			}
			must(t, err)
			all = append(all, page.GetSnapshots()...)
		}
	}
	watch, err := f.next().rpc.WatchEstimates(ctx, &monrov1.WatchEstimatesRequest{})
	must(t, err)
	snapshots := exported(alone)
	_, err = f.next().rpc.ImportEstimators(ctx, &monrov1.ImportEstimatorsRequest{Snapshots: snapshots[count-1:]})
	must(t, err)
	_, err = f.next().rpc.ImportEstimators(ctx, &monrov1.ImportEstimatorsRequest{Snapshots: snapshots})
	expectText(t, fmt.Sprint(err), "exists already")
	expect(t, "estimators after a refused import", len(exported(f.next())), 1)
	_, err = f.next().rpc.ImportEstimators(ctx, &monrov1.ImportEstimatorsRequest{Snapshots: snapshots[:count-1]})
	must(t, err)
	for seen := map[string]bool{}; len(seen) < count; {
		news, err := watch.Recv()
		must(t, err)
		for _, e := range news.GetEstimates() {
			seen[e.GetName()] = true
		}
	}
	again := exported(f.next())
	expect(t, "estimators exported", len(again), count)
	for i, snapshot := range again {
		expect(t, "the name", snapshot.GetName(), snapshots[i].GetName())
	}
	_, text := f.next().http("GET /metrics/estimates", "")
	expect(t, "estimates among the metrics", strings.Count(text, "\nmonro_estimate_status"), count)
	f.add()
	_, err = watch.Recv()
	expectText(t, fmt.Sprint(err), "Unavailable")
}

func forwardsWithRights(t *testing.T, f *fleet) {
	f.next().template("**")
	f.next().influx("", "lab a=1,b=1,c=1,d=1\nplant a=1,b=1,c=1,d=1")
	for _, d := range f.nodes {
		lab := d.as(tokenOf("read", "lab/"))
		_, listed := lab.http("GET /v1/estimates", "")
		expect(t, "estimates in and outside the prefix", fmt.Sprint(strings.Count(listed, `"lab/`), strings.Count(listed, `"plant/`)), "4 0")
		code, _ := lab.http("GET /v1/estimates/plant/a", "")
		expect(t, "the status outside", code, http.StatusForbidden)
	}

	// A stranger at the nodes' own port gets no answer, with or without a certificate.
	free := start(t, server.Config{Ephemeral: true})
	f.config.Cluster.PeerAddress = free.GRPCAddress()
	must(t, free.Close())
	f.add()
	certificate, err := tls.LoadX509KeyPair(daemontest.NewAuthority(t).Issue())
	must(t, err)
	for _, certificates := range [][]tls.Certificate{nil, {certificate}} {
		conn, err := tls.Dial("tcp", f.config.Cluster.PeerAddress, &tls.Config{InsecureSkipVerify: true, NextProtos: []string{"h2"}, Certificates: certificates})
		must(t, err)
		_, err = conn.Read(make([]byte, 1))
		expectText(t, fmt.Sprint(err), "certificate")
		_ = conn.Close()
	}
}
