package server_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/monro/monro/server"
)

func TestObserveAndReadAsJSON(t *testing.T) {
	d := startDurable(t)
	status, _ := d.http("GET /healthz", "")
	expect(t, "health", status, http.StatusOK)
	d.json("POST /v1/estimators", `{"name": "lab/temp", "spec": {"quantile": {"probabilities": [0.5, 0.99]}}}`)

	empty := d.json("GET /v1/estimates/lab/temp", "")
	expect[any](t, "the count of nothing", empty.at("count"), "0")
	expect(t, "the value of nothing", empty.at("components", 0, "value"), nil)
	expect(t, "notices", len(empty.at("notices").([]any)), 0)

	batch := `{"names": ["lab/temp"], "values": [21.7, 21.5, 21.6], "writer": "w1", "sequence": 1}`
	expect[any](t, "duplicate", d.json("POST /v1/observe", batch).at("duplicate"), false)
	again := d.json("POST /v1/observe", batch)
	expect[any](t, "duplicate", again.at("duplicate"), true)
	expect[any](t, "accepted", again.at("accepted"), 3.0)

	estimate := d.json("GET /v1/estimates/lab/temp", "")
	expect[any](t, "count", estimate.at("count"), "3")
	expect[any](t, "label", estimate.at("components", 0, "label"), "0.5")
	expect[any](t, "median", estimate.at("components", 0, "value"), 21.6)
	elsewhere := d.json("GET /v1/estimates/lab/temp?probabilities=0.1,0.9", "")
	expect[any](t, "the 0.9 quantile", elsewhere.at("components", 1, "value"), 21.7)

	d.json("POST /v1/reset", `{"name": "lab/temp"}`)
	expect[any](t, "count", d.json("GET /v1/batch-get?names=lab/temp", "").at("estimates", 0, "count"), "0")
	d.json("DELETE /v1/estimators/lab/temp", "")
	expect(t, "estimators", len(d.json("GET /v1/estimators", "").at("estimators").([]any)), 0)
}

func TestAskTellAndFilterAsJSON(t *testing.T) {
	d := startDurable(t)
	d.create("valve", `{"root": {"parameters": [{"name": "x", "start": 5}], "robbinsMonro": {"schedule": {"gain": 0.5}}}}`)
	trial := d.json("POST /v1/ask", `{"name": "valve", "count": 1}`)
	expect[any](t, "the first point", trial.at("trials", 0, "point", 0), 5.0)
	d.json("POST /v1/tell", fmt.Sprintf(`{"name": "valve", "results": [{"id": %q, "values": [4]}]}`, trial.at("trials", 0, "id")))
	expect[any](t, "the second point", d.json("POST /v1/ask", `{"name": "valve"}`).at("trials", 0, "point", 0), 5-0.5*4)

	d.create("anc", `{"filter": {"taps": 1, "lms": {"step": 0.25}}}`)
	filtered := d.json("POST /v1/filter", `{"name": "anc", "inputs": [1, 1], "targets": [2, 2]}`)
	expect[any](t, "the second output", filtered.at("outputs", 1), 0.5)
	expect[any](t, "the second error", filtered.at("errors", 1), 1.5)
}

func TestAnyNameFitsInAnAddress(t *testing.T) {
	d := start(t, server.Config{Ephemeral: true})
	for _, name := range []string{"50%", "a%2Fb", "why?", "host:80/load:reset", "a b+c", "#1", "ü/温度", "<b>&amp;", "a;b=c", "a/.b", "{x}", `a\b`} {
		d.create(name, `{"mean": {}}`)
		whole := url.PathEscape(name)
		for _, path := range []string{whole, strings.ReplaceAll(whole, "%2F", "/")} {
			expect[any](t, "the name at "+path, d.json("GET /v1/estimates/"+path, "").at("name"), name)
		}
		d.json("DELETE /v1/estimators/"+whole, "")
	}
}

func TestBadRequestsNameTheCauseAndChangeNothing(t *testing.T) {
	d := startDurable(t)
	d.create("a", `{"mean": {}}`)
	d.create("b", `{"mean": {"width": 2}}`)
	for _, c := range []struct {
		route, body  string
		status       int
		reason, says string
	}{
		{"POST /v1/observe", `{"names": ["a"], "values": ["NaN"]}`, 400, "NOT_FINITE", "NaN"},
		{"POST /v1/observe", `{"names": ["a"], "values": ["-Infinity"]}`, 400, "NOT_FINITE", "-Inf"},
		{"POST /v1/observe", `{"names": ["a"], "values": [1, NaN]}`, 400, "INVALID_REQUEST", "NaN and infinities are not JSON numbers"},
		{"POST /v1/observe", `{"names": ["a"], "values": [Infinity]}`, 400, "INVALID_REQUEST", "NaN and infinities are not JSON numbers"},
		{"POST /v1/observe", `{"names": ["a"], "values": [-Infinity]}`, 400, "INVALID_REQUEST", "NaN and infinities are not JSON numbers"},
		{"POST /v1/observe", `{"names": ["a"], "values": [1e999]}`, 400, "INVALID_REQUEST", "1e999"},
		{"POST /v1/observe", `{"names": ["a"], "values": [1e308]}`, 400, "TOO_LARGE", "1e+308"},
		{"POST /v1/observe", `{"names": ["a"], "values": [1, null]}`, 400, "INVALID_REQUEST", "null"},
		{"POST /v1/observe", `{"names": ["c"], "values": [1]}`, 404, "NOT_FOUND", `no estimator is named "c"`},
		{"POST /v1/observe", `{"names": ["a", "b"], "values": [1, 2]}`, 400, "MALFORMED_BATCH", "has 2 values, but its names, counts and widths call for 3"},
		{"POST /v1/observe", `{"names": ["a"], "values": [1, 2], "times": [1]}`, 400, "MALFORMED_BATCH", "2 observations but 1 times"},
		{"POST /v1/observe", `{"names": ["a"], "valeus": [1]}`, 400, "INVALID_REQUEST", `unknown field "valeus"; the manual`},
		{"POST /v1/observe", `{"names": "a", "values": [1]}`, 400, "INVALID_REQUEST", "a list needs [ ]"},
		{"POST /v1/observe", `{"names": ["a"], "values": [1]} {"names": ["a"], "values": [2]}`, 400, "INVALID_REQUEST", "more than one JSON value"},
		{"POST /v1/observe", `{"names": ["a"], "values": [1]`, 400, "INVALID_REQUEST", "not valid JSON"},
		{"POST /v1/observe", ``, 400, "MALFORMED_BATCH", "no names"},
		{"POST /v1/observe?writer=w", `{"names": ["a"], "values": [1]}`, 400, "INVALID_REQUEST", "no parameters"},
		{"POST /v1/estimators", `{"name": "q", "spec": {"quantile": {"probabilities": [95]}}}`, 400, "INVALID_SPEC", "is 95; want a value between 0 and 1, such as 0.95"},
		{"POST /v1/estimators", `{"name": "q", "spec": {"quantile": {"probabilites": [0.5]}}}`, 400, "INVALID_REQUEST", `unknown field "probabilites"`},
		{"POST /v1/estimators", `{"name": "a", "spec": {"quantile": {}}}`, 409, "SPEC_CONFLICT", "exists as a mean"},
		{"POST /v1/ask", `{"name": "a"}`, 400, "WRONG_KIND", "learns by observing"},
		{"GET /v1/estimates/x/../a", ``, 400, "INVALID_NAME", `the segment ".."`},
		{"GET /v1/estimates/%FF", ``, 400, "INVALID_REQUEST", "UTF-8"},
		{"GET /v1/estimates?prefx=a", ``, 400, "INVALID_REQUEST", `unknown parameter "prefx"; want one of prefix`},
		{"GET /v1/observations", ``, 404, "INVALID_REQUEST", "there is no route GET /v1/observations"},
		{"GET /v1/observe", ``, 405, "INVALID_REQUEST", "there is no route GET /v1/observe; that path takes another method"},
	} {
		t.Run(c.route+" "+c.body, func(t *testing.T) {
			status, text := d.http(c.route, c.body)
			var reply object
			must(t, json.Unmarshal([]byte(text), &reply))
			expect(t, "status", status, c.status)
			expect[any](t, "reason", reply.at("details", 0, "reason"), c.reason)
			expectText(t, reply.at("message").(string), c.says)
		})
	}
	expect(t, "count", d.estimate("a").GetCount()+d.estimate("b").GetCount(), 0)
}

func TestABadObservationIsRefusedAlone(t *testing.T) {
	d := startDurable(t)
	d.create("a", `{"mean": {}}`)
	reply := d.json("POST /v1/observe", `{"names": ["a", "nobody", "a"], "counts": [2, 1, 1], "values": [1, "NaN", 9, 3]}`)
	expect[any](t, "accepted", reply.at("accepted"), 2.0)
	expect[any](t, "the first refusal", reply.at("refusals", 0, "reason"), "ERROR_REASON_NOT_FINITE")
	expect[any](t, "the place of the second", reply.at("refusals", 1, "index"), 2.0)
	expect(t, "the mean", d.estimate("a").GetComponents()[0].GetValue(), 2)
}

func TestLinesOfBatchesStopAtABrokenOne(t *testing.T) {
	d := startDurable(t)
	d.create("a", `{"mean": {}}`)
	good := `{"names": ["a"], "values": [1, 2]}` + "\n"
	_, reply := d.http("POST /v1/stream-observe", good+"\n"+good+`{"names": ["a"], "values": [`+"\n"+good)
	lines := strings.Split(strings.TrimSpace(reply), "\n")
	expect(t, "lines in the reply", len(lines), 3)
	expectText(t, lines[len(lines)-1], "line 4, and all after it, were not counted")
	expect(t, "count", d.estimate("a").GetCount(), 4)
}

func TestWatchAsJSONLines(t *testing.T) {
	d := startDurable(t)
	response := d.open("GET /v1/watch?prefix=lab/&minInterval=0s", "")
	defer response.Body.Close()
	lines := json.NewDecoder(response.Body)
	next := func() (line object) {
		must(t, lines.Decode(&line))
		return line
	}
	expect(t, "estimates at first", len(next().at("result", "estimates").([]any)), 0)
	d.create("other", `{"mean": {}}`)
	d.create("lab/temp", `{"mean": {}}`)
	expect[any](t, "the new name", next().at("result", "estimates", 0, "name"), "lab/temp")

	must(t, d.Close())
	expectText(t, next().at("error", "message").(string), "the daemon is stopping")
}
