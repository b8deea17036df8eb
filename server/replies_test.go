package server_test

import (
	"bufio"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server"
)

// crowdedBudget is the memory for requests and replies in tests that use it up.
const crowdedBudget = 4 << 20

// crowd takes all but 1% of crowdedBudget with requests that never arrive, until it is told to leave.
func (d *daemon) crowd() (leave func()) {
	const costPerByte = 5
	var conns []io.Closer
	for _, percent := range []int{74, 25} {
		conn := d.sendRaw(fmt.Sprintf("POST /v1/observe HTTP/1.1\r\nHost: localhost\r\nAuthorization: %s\r\nContent-Type: application/json\r\nExpect: 100-continue\r\nContent-Length: %d\r\n\r\n",
			d.header.Get("Authorization"), crowdedBudget*percent/100/costPerByte))
		line, err := bufio.NewReader(conn).ReadString('\n') // the body is asked for once it has been charged
		must(d.t, err)
		expectText(d.t, line, "100 Continue")
		conns = append(conns, conn)
	}
	return func() {
		for _, conn := range conns {
			must(d.t, conn.Close())
		}
	}
}

func TestEveryKindOfReplyNeedsRoom(t *testing.T) {
	t.Parallel()
	d := start(t, server.Config{Ephemeral: true, Limits: server.Limits{RequestMemory: crowdedBudget, ClientTimeout: time.Hour}})
	d.create("wide", wideFilter)
	d.create("line", `{"regression": {"features": ["x"]}}`)
	d.create("valve", `{"root": {"parameters": [{"name": "x", "start": 5}]}}`)
	write := func() { d.json("POST /v1/observe", `{"names": ["line"], "values": [1, 1, 2, 2, 3, 4, 5, 4]}`) }
	write()
	requests := map[string]string{
		"GET /v1/estimates/wide": "", "GET /v1/batch-get?names=wide&names=wide": "", "GET /v1/estimates": "",
		"GET /v1/estimators/wide": "", "GET /v1/estimators": "", "GET /v1/groups": "", "GET /v1/templates": "",
		"GET /v1/history/line": "", "GET /v1/trials/valve": "", "GET /v1/watch": "", "GET /v1/export": "", "GET /metrics/estimates": "",
		"POST /v1/predict": `{"name": "line", "features": [1]}`, "POST /v1/ask": `{"name": "valve"}`, "POST /v1/freeze": `{"name": "wide"}`,
	}
	leave := d.crowd()
	var refusals sync.WaitGroup
	for route, body := range requests {
		refusals.Go(func() {
			response := d.open(route, body)
			defer response.Body.Close()
			line, _ := bufio.NewReader(response.Body).ReadString('\n')
			if response.StatusCode != http.StatusTooManyRequests || !strings.Contains(line, "ask for less at once") {
				t.Errorf("%s without room: %d %.200s", route, response.StatusCode, line)
			}
		})
	}
	refusals.Wait()
	write()
	leave()
	waitUntil(t, "there is room again", func() bool {
		code, _ := d.http("GET /v1/estimates/wide", "")
		return code == http.StatusOK
	})
	expect(t, "the trials that the refused ask opened", d.estimate("valve").GetOpenTrials(), 0)
	// The wide replies cost more than the whole budget, so they succeed only if all before them have been given back.
	for route, body := range requests {
		waitUntil(t, route+" succeeds alone", func() bool {
			response := d.open(route, body)
			defer response.Body.Close()
			return response.StatusCode == http.StatusOK
		})
	}
}

func TestALongReplyIsTheSameInJSON(t *testing.T) {
	t.Parallel()
	d := start(t, server.Config{Ephemeral: true})
	const awkward = `"components":["placeholder"`
	d.create(awkward, wideFilter)
	d.create("mean", `{"mean": {"width": 1024}}`)
	_, err := d.rpc.Observe(t.Context(), &monrov1.ObserveRequest{Names: []string{awkward, "mean"}, Counts: []uint32{1, 3}, Values: slices.Repeat([]float64{1, 2}, 1+3*512)})
	must(t, err)
	same := func(route, wrapper string, want proto.Message) {
		t.Helper()
		response := d.open(route, "")
		defer response.Body.Close()
		line, _ := bufio.NewReader(response.Body).ReadString('\n')
		if wrapper != "" {
			line = strings.TrimSuffix(strings.TrimPrefix(line, wrapper), "}\n")
		}
		got := want.ProtoReflect().New().Interface()
		if err := protojson.Unmarshal([]byte(line), got); err != nil || !proto.Equal(got, want) {
			t.Errorf("%s differs from gRPC: %v: %.200s", route, err, line)
		}
	}
	wide, mean := d.estimate(awkward), d.estimate("mean")
	names := []string{"mean", awkward, "mean"}
	want := &monrov1.BatchGetEstimatesResponse{Estimates: []*monrov1.Estimate{mean, wide, mean}}
	batch, err := d.rpc.BatchGetEstimates(t.Context(), &monrov1.BatchGetEstimatesRequest{Names: names})
	must(t, err)
	expect(t, "whether a long batch has its estimates in order", proto.Equal(batch, want), true)
	same("GET /v1/batch-get?"+url.Values{"names": names}.Encode(), "", want)
	same("GET /v1/watch", `{"result":`, &monrov1.WatchEstimatesResponse{Estimates: []*monrov1.Estimate{wide, mean}})
	export, err := d.rpc.ExportEstimators(t.Context(), &monrov1.ExportEstimatorsRequest{})
	must(t, err)
	snapshots, err := export.Recv()
	must(t, err)
	same("GET /v1/export", `{"result":`, snapshots)
}
