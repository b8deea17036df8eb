package server_test

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	influxdb2 "github.com/influxdata/influxdb-client-go/v2"
	"github.com/influxdata/influxdb-client-go/v2/api/write"
	"google.golang.org/protobuf/proto"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server"
)

func (d *daemon) template(pattern string) {
	d.t.Helper()
	d.json("POST /v1/templates", `{"pattern": "`+pattern+`", "spec": {"mean": {}}}`)
}

// influx writes lines, and returns the status and counts, and the body.
func (d *daemon) influx(query, lines string) (outcome, body string) {
	d.t.Helper()
	response := d.open("POST /api/v2/write"+query, lines)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	must(d.t, err)
	return fmt.Sprintf("%d accepted=%s, %s", response.StatusCode, response.Header.Get("Monro-Accepted"), response.Header.Get("Monro-Skipped")), string(text)
}

func (d *daemon) mean(name string) float64 {
	d.t.Helper()
	return d.estimate(name).GetComponents()[0].GetValue()
}

func TestInfluxsClientWritesAThousandSeriesOnce(t *testing.T) {
	t.Parallel()
	d, _ := startWithTokens(t)
	d.as(tokenOf("admin", "")).template("cpu/**")
	client := influxdb2.NewClientWithOptions("http://"+d.HTTPAddress(), tokenOf("write", ""), influxdb2.DefaultOptions().SetUseGZip(true).SetPrecision(time.Millisecond))
	defer client.Close()
	_, err := client.Ping(t.Context())
	must(t, err)

	const hosts, readings = 1000, 3
	at := time.Now().Truncate(time.Millisecond)
	var points []*write.Point
	for age := range readings { // the newest first
		for host := range hosts {
			points = append(points, write.NewPoint("cpu", map[string]string{"zone": "b", "host": fmt.Sprintf("%03d", host)},
				map[string]any{"load": float64(host + age), "state": "up"}, at.Add(-time.Duration(age)*time.Second)))
		}
	}
	var lists [2]*monrov1.ListEstimatesResponse
	for i := range lists {
		must(t, client.WriteAPIBlocking("org", "bucket").WritePoint(t.Context(), points...))
		lists[i], err = d.rpc.ListEstimates(withToken(t.Context(), tokenOf("read", "")), &monrov1.ListEstimatesRequest{Prefix: "cpu/", PageSize: hosts})
		must(t, err)
	}
	expect(t, "series", len(lists[0].GetEstimates()), hosts)
	for host, e := range lists[0].GetEstimates() {
		expect(t, "name", e.GetName(), fmt.Sprintf("cpu/host=%03d/zone=b/load", host))
		expect(t, "count", e.GetCount(), readings)
		expect(t, "mean", e.GetComponents()[0].GetValue(), float64(host+1))
		expect(t, "time", e.GetObservationTime().AsTime().UnixNano(), at.UnixNano())
	}
	expect(t, "that the same batch changes nothing", proto.Equal(lists[0], lists[1]), true)

	err = client.WriteAPIBlocking("org", "bucket").WriteRecord(t.Context(), "cpu load=1", "cpu load")
	expectText(t, fmt.Sprint(err), "invalid: partial write: 1 accepted, 1 refused; line 2")
}

func TestInfluxNamesAndValues(t *testing.T) {
	t.Parallel()
	d := start(t, server.Config{Ephemeral: true})
	d.template("**")
	for line, name := range map[string]string{
		`cpu,zone=b,host=a load=1`:      "cpu/host=a/zone=b/load",
		`disk,path=/var/log used%=1i`:   "disk/path=%2Fvar%2Flog/used%25",
		`disk,path=%2Fvar%2Flog u=1u`:   "disk/path=%252Fvar%252Flog/u",
		`m,a\=b=c f=true`:               "m/a%3Db=c/f",
		`m,a=b\=c f=1e0`:                "m/a=b=c/f",
		`m,a.b=1,a=2 f=t`:               "m/a=2/a.b=1/f",
		`.. **=1`:                       "%2E%2E/%2A%2A",
		`my\ room,w=Küche\,1 °C=1`:      "my room/w=Küche,1/°C",
		"control,w=\u0085 f=1":          "control/w=%C2%85/f",
		"\ufeffwindows f=1\r\n\r\n#c\n": "windows/f",
		"log s=\"a\nx f=9\n\",f=1\n":    "log/f",
	} {
		outcome, body := d.influx("", line)
		expectText(t, outcome+body, "204 accepted=1,")
		expect(t, name, d.mean(name), 1)
	}
}

func TestInfluxCountsGoodLinesAndNamesBrokenOnes(t *testing.T) {
	t.Parallel()
	d := start(t, server.Config{Ephemeral: true})
	d.template("m/*")
	d.create("m/pair", `{"mean": {"width": 2}}`)
	outcome, body := d.influx("?precision=s", strings.Join([]string{
		`m a=1,s="x" 100`,
		`m a=50,b=oops 101`,
		`m s="never closed`,
		`m a=3 102`,
		`other a=1`,
		fmt.Sprint(`m a=50 `, time.Now().Add(time.Hour).Unix()),
		`m,t=1,t=2 a=50`,
		`m pair=1`,
		`m,t=` + strings.Repeat("x", 300) + ` a=50`,
		`m a=50 99999999999999999`,
		`m a=3 102`,
		`m a=5`,
	}, "\n"))
	expect(t, "the outcome", outcome, "400 accepted=4, strings=1, unmatched=1, not-newer=0")
	expect(t, "the mean", d.mean("m/a"), 3)
	expect(t, "lines named", strings.Count(body, `"line":`), 7)
	expectText(t, body, `"line":2,`, `"line":3,`, `"line":6,"message":"its time`, `"line":7,"message":"the tag`,
		`"line":8,"message":"m/pair: an observation`, `"line":9,"message":"its measurement`, `"line":10,`)
}

func TestInfluxCountsEqualTimesOfOneRequestOnce(t *testing.T) {
	t.Parallel()
	d := start(t, server.Config{Ephemeral: true})
	d.create("web/ms", `{"quantile": {"probabilities": [0.5]}}`)
	var lines strings.Builder
	for second := range 600 {
		ms, requests := 20, 5
		if second%60 < 3 {
			ms, requests = 400, 200
		}
		lines.WriteString(strings.Repeat(fmt.Sprintf("web ms=%d %d\n", ms, 1_700_000_000+second), requests))
	}
	for _, want := range []string{"204 accepted=8850, strings=0, unmatched=0, not-newer=0", "204 accepted=0, strings=0, unmatched=0, not-newer=8850"} {
		outcome, _ := d.influx("?precision=s", lines.String())
		expect(t, "the outcome", outcome, want)
		expect(t, "the median", d.mean("web/ms"), 400)
	}

	// These are more than a batch, and have more refusals than an acknowledgement lists.
	outcome, body := d.influx("?precision=s", strings.Repeat("web ms=400 1700000600\nweb ms=1e308 1700000600\n", 1500))
	expect(t, "the outcome", outcome, "400 accepted=1500, strings=0, unmatched=0, not-newer=0")
	expectText(t, body, "1500 refused")
}

func TestInfluxStatusesLetTelegrafKeepWhatCanSucceed(t *testing.T) {
	t.Parallel()
	d, _ := startWithTokens(t)
	lab, dir := d.as(tokenOf("write", "lab/")), t.TempDir()
	must(t, start(t, server.Config{DataDir: dir}).Close())
	small := start(t, server.Config{Ephemeral: true, Limits: server.Limits{RequestMemory: 4 << 20}})
	var wide strings.Builder
	for i := range 40_000 {
		fmt.Fprintf(&wide, "f%d=1,", i)
	}
	for what, c := range map[string]struct {
		to           *daemon
		query, lines string
		want         int
	}{
		"no token":                    {d, "", "lab a=1", http.StatusUnauthorized},
		"a reader's token":            {d.as(tokenOf("read", "")), "", "lab a=1", http.StatusForbidden},
		"nothing within the prefix":   {lab, "", "plant a=1", http.StatusForbidden},
		"some within the prefix":      {lab, "", "plant a=1\nlab a=1", http.StatusBadRequest},
		"nothing at all":              {lab, "", "", http.StatusNoContent},
		"an unknown precision":        {lab, "?precision=h", "lab a=1", http.StatusBadRequest},
		"UTF-16":                      {lab, "", "\xff\xfel\x00", http.StatusBadRequest},
		"a misspelt parameter":        {lab, "?precison=s", "lab a=1", http.StatusBadRequest},
		"an unknown encoding":         {small.with("Content-Encoding", "br"), "", "m a=1", http.StatusUnsupportedMediaType},
		"a page from elsewhere":       {small.with("Origin", "https://example.com"), "", "m a=1", http.StatusForbidden},
		"more names than fit":         {small, "", "m " + wide.String() + "z=1", http.StatusRequestEntityTooLarge},
		"a full disk":                 {start(t, server.Config{DataDir: t.TempDir(), Limits: server.Limits{DiskReserve: 1 << 60}}), "", "m a=1", http.StatusServiceUnavailable},
		"a daemon that is being read": {start(t, server.Config{DataDir: dir, Salvage: true}), "", "m a=1", http.StatusServiceUnavailable},
	} {
		if outcome, body := c.to.influx(c.query, c.lines); !strings.HasPrefix(outcome, fmt.Sprint(c.want)) {
			t.Errorf("with %s: %s %s; want %d", what, outcome, body, c.want)
		}
	}
	counts := d.as(tokenOf("read", "")).json("GET /v1/estimates", "")
	expect[any](t, "the count inside the prefix", counts.at("estimates", 0, "count"), "1")
	expect[any](t, "the count outside", counts.at("estimates", 1, "count"), "0")
}
