package server_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server"
)

// pagesOf follows a list of estimates to its end, and returns the names on each page.
func (d *daemon) pagesOf(query string) (pages [][]string) {
	d.t.Helper()
	for token := ""; len(pages) == 0 || token != ""; {
		page, names := d.json("GET /v1/estimates?"+query+"&pageToken="+token, ""), []string{}
		for i := range page.at("estimates").([]any) {
			names = append(names, page.at("estimates", i, "name").(string))
		}
		pages, token = append(pages, names), page.at("nextPageToken").(string)
	}
	return pages
}

// siftsByNoticeAndStatus has a few ailing estimators at either end of so many that are well.
func siftsByNoticeAndStatus(t *testing.T, d *daemon, well int) {
	d.json("POST /v1/templates", `{"pattern": "**", "spec": {"mean": {}, "readings": {"max": 100}}}`)
	batch := &monrov1.ObserveRequest{}
	for i := range well {
		batch.Names, batch.Values = append(batch.Names, fmt.Sprint("m/", i)), append(batch.Values, 1)
	}
	_, err := d.rpc.Observe(withToken(t.Context(), tokenOf("admin", "")), batch)
	must(t, err)
	for _, name := range []string{"a/1", "a/2", "a/3", "z/1"} {
		d.json("POST /v1/observe", `{"names": ["`+name+`"], "values": [`+strings.Repeat("999, ", 50)+`999]}`)
	}
	d.json("POST /v1/estimators", `{"name": "n/empty", "spec": {"mean": {}}}`)
	for query, want := range map[string]string{
		"notices=invalid&pageSize=2":                        "a/1 a/2 a/3 z/1",
		"notices=stuck,invalid&prefix=a/&search=2":          "a/2",
		"notices=stuck&notices=silent":                      "",
		"statuses=STATUS_DIVERGED,STATUS_EMPTY":             "n/empty",
		"statuses=STATUS_EMPTY&notices=invalid&pageSize=50": "",
	} {
		pages := d.pagesOf(query)
		expect(t, query, strings.Join(slices.Concat(pages...), " "), want)
		if strings.HasSuffix(query, "pageSize=2") {
			expect(t, "the first page", len(pages[0]), 2)
		}
	}
}

func TestListsByNoticeAndStatus(t *testing.T) {
	t.Parallel()
	d := start(t, server.Config{Ephemeral: true})
	siftsByNoticeAndStatus(t, d, 10_001)
	expect(t, "the pages, of bounded work", fmt.Sprint(d.pagesOf("notices=invalid")), "[[a/1 a/2 a/3] [] [z/1]]")
	_, err := d.rpc.ListEstimates(t.Context(), &monrov1.ListEstimatesRequest{Statuses: []monrov1.Status{99}})
	expectText(t, fmt.Sprint(err), "no estimate has the status 99")
	for query, want := range map[string]string{
		"statuses=unreliable": "want one of STATUS_EMPTY, ",
		"notices=":            "is not the code of a notice",
		"notices=" + strings.Repeat("a,", 32) + "a": "at most 32",
	} {
		d.answers("GET /v1/estimates?"+query, "", http.StatusBadRequest, want)
	}
}
