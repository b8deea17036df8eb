package server_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server"
)

func TestGroupsAndSearchAgreeWithAWalkThroughTheNames(t *testing.T) {
	t.Parallel()
	d := start(t, server.Config{Ephemeral: true, Shards: 3})
	d.template("**")
	random, parts := rand.New(rand.NewPCG(1, 2)), []string{"a", "a-", "a0", "B", "é", "ab"}
	var names []string
	for range 150 {
		segments := make([]string, 1+random.IntN(4))
		for i := range segments {
			segments[i] = parts[random.IntN(len(parts))]
		}
		names = append(names, strings.Join(segments, "/"))
	}
	_, err := d.rpc.Observe(t.Context(), &monrov1.ObserveRequest{Names: names, Values: make([]float64, len(names))})
	must(t, err)
	names = slices.Compact(slices.Sorted(slices.Values(names)))

	for _, prefix := range []string{"", "a", "a/", "é/B/", "none/"} {
		var wantGroups, wantFound, groups, found []string
		for _, name := range names {
			rest, under := strings.CutPrefix(name, prefix)
			if group, _, deeper := strings.Cut(rest, "/"); under && deeper {
				wantGroups = append(wantGroups, prefix+group+"/")
			}
			if under && strings.Contains(name, "é") && strings.Contains(name, "/B") {
				wantFound = append(wantFound, name)
			}
		}
		for request, more := (&monrov1.ListGroupsRequest{Prefix: prefix, PageSize: 2}), true; more; more = request.PageToken != "" {
			page, err := d.rpc.ListGroups(t.Context(), request)
			must(t, err)
			groups, request.PageToken = append(groups, page.GetGroups()...), page.GetNextPageToken()
		}
		for request, more := (&monrov1.ListEstimatesRequest{Prefix: prefix, PageSize: 2, Search: " É /b"}), true; more; more = request.PageToken != "" {
			page, err := d.rpc.ListEstimates(t.Context(), request)
			must(t, err)
			for _, e := range page.GetEstimates() {
				found = append(found, e.GetName())
			}
			request.PageToken = page.GetNextPageToken()
		}
		expect(t, "the groups under "+prefix, fmt.Sprint(groups), fmt.Sprint(slices.Compact(wantGroups)))
		expect(t, "the names found under "+prefix, fmt.Sprint(found), fmt.Sprint(wantFound))
	}
}

func TestAListCanLeaveOutComponents(t *testing.T) {
	t.Parallel()
	d := start(t, server.Config{Ephemeral: true})
	d.create("wide", `{"mean": {"width": 5}}`)
	listed := d.json("GET /v1/estimates?maxComponents=2", "")
	expect(t, "components", len(listed.at("estimates", 0, "components").([]any)), 2)
	expect[any](t, "omitted", listed.at("estimates", 0, "omittedComponents"), 3.0)
}

func TestOneBatchLeavesATrueHistoryUntilAReset(t *testing.T) {
	t.Parallel()
	d := start(t, server.Config{Ephemeral: true})
	d.create("ramp", `{"mean": {}}`)
	batch := &monrov1.ObserveRequest{Names: []string{"ramp"}}
	for n := range int64(5000) {
		batch.Values, batch.Times = append(batch.Values, float64(2*n+1)), append(batch.Times, (n+1)*1e9)
	}
	_, err := d.rpc.Observe(t.Context(), batch)
	must(t, err)
	history, err := d.rpc.GetHistory(t.Context(), &monrov1.GetHistoryRequest{Name: "ramp"})
	must(t, err)
	points := history.GetPoints()
	if len(points) < 10 || points[len(points)-1].GetCount() != 5000 {
		t.Fatalf("the history is %v", history)
	}
	for _, p := range points { // the mean of the first n odd numbers is n
		expect(t, "the mean", fmt.Sprintf("%.6f", p.GetComponents()[0].GetValue()), fmt.Sprintf("%d.000000", p.GetCount()))
		expect(t, "the time", p.GetTime().GetSeconds(), int64(p.GetCount()))
	}
	d.json("POST /v1/reset", `{"name": "ramp"}`)
	expect(t, "points after a reset", len(d.json("GET /v1/history/ramp", "").at("points").([]any)), 0)
}
