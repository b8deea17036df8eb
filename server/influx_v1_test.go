package server_test

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/monro/monro/internal/testing/daemontest"
	"github.com/monro/monro/server"
)

func TestInfluxVersion1sPrecisions(t *testing.T) {
	t.Parallel()
	d := start(t, server.Config{Ephemeral: true})
	d.template("**")
	at := time.Date(2024, 1, 5, 10, 0, 0, 0, time.UTC)
	for name, unit := range map[string]time.Duration{
		"": 1, "n": 1, "ns": 1, "u": time.Microsecond, "us": time.Microsecond, "µ": time.Microsecond,
		"ms": time.Millisecond, "s": time.Second, "m": time.Minute, "h": time.Hour,
	} {
		lines := fmt.Sprintf("m in%s=1 %d\nuntimed f=1", name, at.UnixNano()/int64(unit))
		for range 2 {
			d.answers("POST /write?db=a&rp=&consistency=all&precision="+url.QueryEscape(name), lines, http.StatusNoContent)
		}
		e := d.estimate("m/in" + name)
		expect(t, "the time in "+name, e.GetObservationTime().AsTime(), at)
		expect(t, "the count after a resend", e.GetCount(), 1)
	}
	d.answers("POST /write?precision=h", "m f=1 1700000000\nm f=1 -1700000000\nm f=1 1", http.StatusBadRequest,
		`{"error":"partial write: 1 accepted, 2 refused; line 1: its time is out of range`)
	d.answers("POST /write?precision=d", "m f=1", http.StatusBadRequest, `{"error":"precision is \"d\"; want n, u, ms, s, m or h"`)
	d.answers("POST /write?bucket=b", "m f=1", http.StatusBadRequest, "want db, ")
	for _, path := range []string{"/write", "//write"} {
		d.answers("POST "+path+"?db=home_assistant", "\n", http.StatusNoContent) // how Home Assistant tries its settings
	}
}

func TestInfluxVersion1sWaysToGiveAToken(t *testing.T) {
	t.Parallel()
	const token = "0123456789+abcdef/x"
	core, logs := observer.New(zap.DebugLevel)
	d := start(t, server.Config{Ephemeral: true, Logger: zap.New(core), Access: server.Access{
		TokenFile: daemontest.File(t, "write "+token+" lab/\nread "+tokenOf("read", "")),
	}})
	d.as(token).json("POST /v1/estimators", `{"name": "lab/f", "spec": {"mean": {}}}`)
	basic := func(pair string) string { return "Basic " + base64.StdEncoding.EncodeToString([]byte(pair)) }
	counted := 0
	for _, c := range []struct {
		authorization, query string
		want                 int
	}{
		{basic("anybody:" + token), "", http.StatusNoContent},
		{"Token anybody:" + token, "", http.StatusNoContent},
		{"Token " + token, "", http.StatusNoContent},
		{"Bearer " + token, "", http.StatusNoContent},
		{"", "u=anybody&p=" + url.QueryEscape(token), http.StatusNoContent},
		{basic("root:root"), "p=" + token, http.StatusNoContent},
		{"", "", http.StatusUnauthorized},
		{basic("root:root"), "", http.StatusUnauthorized},
		{basic(token + ":"), "", http.StatusUnauthorized},
		{"", "p=" + token + "%0A%00", http.StatusUnauthorized},
		{"", "p=" + tokenOf("read", ""), http.StatusForbidden},
	} {
		sender := d.with("Authorization", c.authorization)
		if sender.answers("POST /write?"+c.query, "lab f=1", c.want); c.want == http.StatusNoContent {
			c.want, counted = http.StatusOK, counted+1
		}
		sender.answers("POST /query?q=CREATE+DATABASE+x&"+c.query, "", c.want)
	}
	expect[any](t, "the count", d.as(token).json("GET /v1/estimates/lab/f", "").at("count"), fmt.Sprint(counted))
	d.answers("POST /write", "lab f=1", http.StatusUnauthorized, `{"error":"authorization failed`, "as the password")
	d.answers("POST /write?p="+token, "plant f=1", http.StatusForbidden)
	d.answers("GET /v1/estimates?p="+token, "", http.StatusUnauthorized)
	d.with("Authorization", basic("anybody:"+token)).answers("GET /v1/estimates", "", http.StatusUnauthorized)
	for _, header := range [][]string{{"Origin", "https://example.com"}, {"Sec-Fetch-Site", "cross-site"}, {"Host", "example.com"}} {
		d.with(header...).answers("POST /write?p="+token, "lab f=1", http.StatusForbidden)
	}

	var said strings.Builder
	for _, route := range []string{"POST /write?oops=1&", "POST /write?a=%zz&", "GET /write?", "POST /wrote?", "GET /query?q=SELECT&", "POST /write?"} {
		_, reply := d.http(route+"p="+token, "broken\nlab unmatched=1")
		said.WriteString(reply)
	}
	waitUntil(t, "the log has the unmatched name", func() bool { return logs.FilterMessageSnippet("no estimator").Len() > 0 })
	fmt.Fprint(&said, logs.All())
	expect(t, "whether the token is in a reply or the log", strings.Contains(said.String(), "abcdef"), false)
}

func TestInfluxVersion1sQuestionsAtAStart(t *testing.T) {
	t.Parallel()
	d := start(t, server.Config{Ephemeral: true})
	form := d.with("Content-Type", "application/x-www-form-urlencoded")
	for statement, want := range map[string]string{
		`CREATE DATABASE "telegraf"`: `{"results":[{"statement_id":0}]}`,
		`create database "a;\"b" ; CREATE RETENTION POLICY p ON a DURATION 1d REPLICATION 1; `: `{"results":[{"statement_id":0},{"statement_id":1}]}`,
		`SHOW DATABASES;`:              `"series":[{"name":"databases","columns":["name"],"values":[["monro"],["home"]]}]`,
		`SHOW RETENTION POLICIES ON a`: `"autogen"`,
	} {
		q := "q=" + url.QueryEscape(statement)
		d.answers("GET /query?db=home&"+q, "", http.StatusOK, want)
		form.answers("POST /query?db=home&"+q, "", http.StatusOK, want)
		form.answers("POST /query?db=home", q, http.StatusOK, want)
	}
	for statement, want := range map[string]string{
		"SELECT * FROM cpu":                      `{"error":"monro keeps estimates and not points, so it cannot run this \"SELECT\" statement`,
		"CREATE DATABASE a; DROP DATABASE a":     `\"DROP\"`,
		"CREATE DATABASE":                        `\"CREATE\"`,
		" ; ":                                    "missing or empty",
		strings.Repeat("SHOW DATABASES;", 101):   "too many statements",
		strings.Repeat("CREATE DATABASE ", 9999): "too long",
	} {
		form.answers("POST /query", "q="+url.QueryEscape(statement), http.StatusBadRequest, want)
	}
}

func TestInfluxsHealthChecks(t *testing.T) {
	t.Parallel()
	d, _ := startWithTokens(t)
	for route, want := range map[string]int{
		"GET /ping": 204, "HEAD /ping": 204, "GET /ping?verbose=true": 200, "GET /health": 200, "POST /write": 401, "GET /query": 401, "POST /api/v2/write": 401,
	} {
		response := d.open(route, "")
		must(t, response.Body.Close())
		expect(t, route, fmt.Sprint(response.StatusCode, " ", response.Header.Get("X-Influxdb-Version")), fmt.Sprint(want, " 1.8.10-monro"))
	}
	d.answers("GET /ping?verbose=true", "", http.StatusOK, `{"version":"1.8.10-monro"}`)
	d.answers("GET /health", "", http.StatusOK, `"status":"pass"`)
	full := start(t, server.Config{DataDir: t.TempDir(), Limits: server.Limits{DiskReserve: 1 << 60}})
	full.answers("GET /health", "", http.StatusServiceUnavailable, `"status":"fail"`, "writes are refused")
}

func TestAnUnknownRouteIsNotFoundHoweverItIsAsked(t *testing.T) {
	t.Parallel()
	d := start(t, server.Config{Ephemeral: true}).with("Content-Type", "text/plain", "Content-Encoding", "br")
	for _, path := range []string{"/nothing", "/v1", "/v1/nothing", "/api/v2/query", "/write/", "/assets/none.js"} {
		for _, method := range []string{"GET", "POST", "PUT", "DELETE"} {
			d.answers(method+" "+path+"?db=x", "m f=1", http.StatusNotFound, "there is no route "+method+" "+path+";")
		}
	}
	for _, route := range []string{"GET /write", "PUT /api/v2/write", "DELETE /query", "POST /ping", "POST /health", "POST /healthz", "POST /metrics", "POST /v1/estimates", "PUT /v1/observe", "POST /"} {
		d.answers(route+"?db=x", "m f=1", http.StatusMethodNotAllowed)
	}
	d.answers("OPTIONS /healthz", "", http.StatusOK)
	guarded, _ := startWithTokens(t)
	guarded.answers("POST /write/api/v2/write", "m f=1", http.StatusNotFound, "a client adds that")
}
