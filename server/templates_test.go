package server_test

import (
	"fmt"
	"net/http"
	"slices"
	"testing"

	"github.com/monro/monro/internal/testing/pgtest"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server"
)

func TestListsOfTemplates(t *testing.T) {
	t.Parallel()
	alone, tokens := startWithTokens(t)
	check := func(t *testing.T, d *daemon) {
		countsUnderAPrefix(t, d)
		pagesOnlyIfAsked(t, d)
	}
	t.Run("alone", func(t *testing.T) { check(t, alone.as(tokenOf("admin", ""))) })
	t.Run("in a cluster", func(t *testing.T) {
		check(t, startFleet(t, pgtest.ForTest(t), server.Config{Access: server.Access{TokenFile: tokens}}).next())
	})
}

func countsUnderAPrefix(t *testing.T, d *daemon) {
	d.template("*/shared/*")
	d.template("lab/own/*")
	d.json("POST /v1/estimators", `{"name": "lab/shared/by-hand", "spec": {"mean": {}}}`)
	for group, count := range map[string]int{"lab/shared": 5, "plant/shared": 7, "lab/own": 3} {
		for i := range count {
			d.json("POST /v1/observe", fmt.Sprintf(`{"names": ["%s/%d"], "values": [1]}`, group, i))
		}
	}
	count := func(d *daemon, query string) any {
		return d.json("GET /v1/templates?"+query, "").at("templates", 0, "estimatorCount")
	}
	for query, want := range map[string]float64{
		"name=lab/shared/new": 12, "name=lab/shared/new&countPrefix=lab/": 5, "prefix=*&countPrefix=plant/": 7,
		"prefix=lab/&countPrefix=lab/": 3, "prefix=lab/&countPrefix=lab/own/1": 1, "prefix=lab/&countPrefix=plant/": 0,
	} {
		expect[any](t, "the count for "+query, count(d, query), want)
	}
	for _, query := range []string{"name=lab/shared/new", "name=lab/shared/new&countPrefix=l"} {
		expect[any](t, "a tenant's count for "+query, count(d.as(tokenOf("read", "lab/")), query), 5.0)
	}
	code, _ := d.as(tokenOf("read", "lab/")).http("GET /v1/templates?name=lab/shared/new&countPrefix=plant/", "")
	expect(t, "the status for another's count", code, http.StatusForbidden)
}

func pagesOnlyIfAsked(t *testing.T, d *daemon) {
	const fitInAPage = 8
	ctx, wide := withToken(t.Context(), tokenOf("admin", "")), parseSpec(t, `{"regression": {"sgd": {}}}`)
	for i := range 4096 {
		wide.GetRegression().Features = append(wide.GetRegression().Features, fmt.Sprintf("f%063d", i))
	}
	var all []string
	for i := range fitInAPage + 2 {
		all = append(all, fmt.Sprintf("wide/%d/*", i))
		_, err := d.rpc.CreateTemplate(ctx, &monrov1.CreateTemplateRequest{Pattern: all[i], Spec: wide})
		must(t, err)
	}
	for size, want := range map[uint32][]int{0: {len(all)}, 5: {5, 5}, 1000: {fitInAPage, 2}} {
		var patterns []string
		var sizes []int
		request := &monrov1.ListTemplatesRequest{Target: &monrov1.ListTemplatesRequest_Prefix{Prefix: "wide/"}, PageSize: size}
		for len(sizes) == 0 || request.GetPageToken() != "" {
			page, err := d.rpc.ListTemplates(ctx, request)
			must(t, err)
			for _, found := range page.GetTemplates() {
				patterns = append(patterns, found.GetPattern())
			}
			sizes, request.PageToken = append(sizes, len(page.GetTemplates())), page.GetNextPageToken()
		}
		if !slices.Equal(patterns, all) || !slices.Equal(sizes, want) {
			t.Errorf("a page size of %d gave %q in pages of %v; want all, in pages of %v", size, patterns, sizes, want)
		}
	}
	for _, query := range []string{"pageToken=!", "prefix=wide/&pageToken=YQ", "name=a&pageToken=YQ"} {
		code, reply := d.http("GET /v1/templates?"+query, "")
		expect(t, "the status for "+query, code, http.StatusBadRequest)
		expectText(t, reply, "page_token")
	}
}
