package server_test

import (
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/monro/monro/internal/testing/daemontest"
	"github.com/monro/monro/internal/testing/prerequisite"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server"
)

const awkwardName = `lab/"a" \ {b}`

// startBusy returns a daemon that has done one of everything.
func startBusy(t *testing.T) *daemon {
	d := startDurable(t)
	d.create(awkwardName, `{"mean": {}}`)
	d.create("lab/empty", `{"quantile": {}}`)
	d.create("anc", `{"filter": {"taps": 2}}`)
	d.create("pid", `{"tuner": {"parameters": [{"name": "x", "min": 0, "max": 1}]}}`)
	trial := d.json("POST /v1/ask", `{"name": "pid", "count": 3}`).at("trials", 0, "id")
	for range 2 {
		d.json("POST /v1/observe", fmt.Sprintf(`{"names": [%q, "none"], "counts": [100, 1], "values": [%s"NaN", 3, 1], "writer": "w", "sequence": 1}`,
			awkwardName, strings.Repeat("2, 4, ", 49)))
		d.json("POST /v1/filter", `{"name": "anc", "inputs": [1, 2], "targets": [1, 2], "writer": "v", "sequence": 1}`)
		d.json("POST /v1/tell", fmt.Sprintf(`{"name": "pid", "results": [{"id": %q, "values": [1]}]}`, trial))
	}
	d.influx("", `m s="x"`)
	return d
}

func TestMetricsCountWhatHappened(t *testing.T) {
	t.Parallel()
	d := startBusy(t)
	watch, err := d.rpc.WatchEstimates(t.Context(), &monrov1.WatchEstimatesRequest{})
	must(t, err)
	_, err = watch.Recv()
	must(t, err)
	d.json("DELETE /v1/estimators/lab/empty", "")
	_, text := d.http("GET /metrics", "")
	for _, line := range []string{
		"observations_accepted_total 102", "observations_duplicate_total 102",
		`observations_refused_total{reason="not_finite"} 1`, `observations_refused_total{reason="not_found"} 1`,
		`estimators{kind="mean"} 1`, `estimators{kind="quantile"} 0`, "open_trials 2", "watchers 1", "writers 2", "writable 1",
		`rpc_requests_total{code="OK",method="Observe"} 2`, `rpc_duration_seconds_count{method="Tell"} 2`, `influx_points_total{outcome="string"} 1`,
	} {
		expectText(t, text, "\nmonro_"+line+"\n")
	}
	d.json("POST /v1/observe", fmt.Sprintf(`{"names": [%q], "values": [%s3]}`, awkwardName, strings.Repeat("3, ", 1000))) // enough for a checkpoint
	_, text = d.http("GET /metrics", "")
	for _, moved := range []string{"commit_duration_seconds_count", "commit_bytes_total", "checkpoints_total", "journal_bytes", "recovery_duration_seconds", "history_memory_bytes"} {
		expectText(t, text, "\nmonro_"+moved+" ")
		expect(t, "whether "+moved+" is 0", strings.Contains(text, "\nmonro_"+moved+" 0\n"), false)
	}
	expect(t, "whether a name is a label", strings.Contains(text, "lab/"), false)
}

func TestEstimatesAreMetrics(t *testing.T) {
	t.Parallel()
	d := startBusy(t)
	_, text := d.http("GET /metrics/estimates?prefix=lab/", "")
	labels, c := fmt.Sprintf(`kind="mean",name=%q}`, awkwardName), d.estimate(awkwardName).GetComponents()[0]
	expectText(t, text,
		fmt.Sprintln(`monro_estimate_value{component="0",`+labels, c.GetValue()), fmt.Sprintln(`monro_estimate_upper{component="0",`+labels, c.GetUpper()),
		"monro_estimate_observations_total{"+labels+" 99\n", "monro_estimate_age_seconds{"+labels, `name="lab/empty",status="empty"} 1`)
	expect(t, "values, of which an empty estimator has none", strings.Count(text, "\nmonro_estimate_value"), 1)
	code, _ := d.http("GET /metrics/estimates?prefx=lab/", "")
	expect(t, "the status of a misspelt parameter", code, http.StatusBadRequest)
}

func TestFiguresAreMetrics(t *testing.T) {
	t.Parallel()
	d := start(t, server.Config{Ephemeral: true})
	d.create("one", `{"mean": {}}`)
	d.create("two", `{"mean": {"width": 2}}`)
	d.json("POST /v1/observe", `{"names": ["one", "two"], "counts": [3, 3], "values": [1, 3, 5, 1, 10, 2, 20, 3, 30]}`)
	_, text := d.http("GET /metrics/estimates", "")
	expectText(t, text, `monro_estimate_figure{figure="standard_deviation",kind="mean",name="one"} 2`+"\n",
		`monro_estimate_component_figure{component="1",figure="standard_deviation",kind="mean",name="two"} 10`+"\n")
	d.answers("GET /metrics/estimates?figures=some", "", http.StatusBadRequest, "want true or false")
	_, text = d.http("GET /metrics/estimates?figures=false", "")
	expect(t, "whether there are figures, if none are wanted", strings.Contains(text, "figure"), false)
	expectText(t, text, "monro_estimate_value{")
}

func TestAScrapeThatFitsOnlyWithoutFiguresSaysSo(t *testing.T) {
	t.Parallel()
	// There is room for 3,072 series. A coordinate has three, and a figure.
	d := start(t, server.Config{Ephemeral: true, Limits: server.Limits{RequestMemory: 4 << 20}})
	for i := range 8 {
		d.create(fmt.Sprint("m", i), `{"mean": {"width": 100}}`)
		d.json("POST /v1/observe", fmt.Sprintf(`{"names": ["m%d"], "values": [%s1]}`, i, strings.Repeat("1,2,3,", 1333)))
	}
	_, text := d.http("GET /metrics/estimates", "")
	expectText(t, text[max(0, len(text)-400):], `monro_estimate_value{component="99",kind="mean",name="m7"}`, "monro_scrape_figures_omitted 1")
	d.answers("GET /metrics/estimates?figures=true", "", http.StatusBadRequest, "scrape narrower prefixes")
}

func TestProfilesAreForAdminsWhoAskedForThem(t *testing.T) {
	t.Parallel()
	plain, tokens := startWithTokens(t)
	profiled := start(t, server.Config{Ephemeral: true, Access: server.Access{TokenFile: tokens}, Profiler: http.RedirectHandler("/healthz", http.StatusFound)})
	for want, d := range map[int]*daemon{
		http.StatusNotFound: plain.as(tokenOf("admin", "")), http.StatusForbidden: profiled.as(tokenOf("write", "")), http.StatusOK: profiled.as(tokenOf("admin", "")),
	} {
		code, _ := d.http("GET /debug/pprof/heap", "")
		expect(t, "the status", code, want)
	}
}

func TestPrometheusTakesTheMetricsAndTheRules(t *testing.T) {
	t.Parallel()
	if _, err := exec.LookPath("promtool"); err != nil {
		prerequisite.Missing(t, "prometheus", err)
	}
	d := startBusy(t)
	rules, err := filepath.Abs("../deploy/alerts.yml")
	must(t, err)
	promtool := func(input string, args ...string) (string, error) {
		command := exec.CommandContext(t.Context(), "promtool", args...)
		command.Stdin = strings.NewReader(input)
		output, err := command.CombinedOutput()
		return string(output), err
	}
	_, own := d.http("GET /metrics", "")
	_, estimates := d.http("GET /metrics/estimates", "")
	for input, args := range map[string][]string{own: {"check", "metrics"}, estimates: {"check", "metrics"}, "": {"test", "rules", "testdata/alerts_test.yml"}} {
		if output, err := promtool(input, args...); err != nil {
			t.Errorf("promtool %s: %v\n%s", args, err, output)
		}
	}
	if testing.Short() {
		return
	}

	free, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	must(t, free.Close())
	config := daemontest.File(t, fmt.Sprintf("global: {scrape_interval: 1s}\nrule_files: [%s]\n%s", rules,
		strings.ReplaceAll(daemontest.Examples(t, "monitoring.md", "yaml")[0], "localhost:1952", d.HTTPAddress())))
	prometheus := exec.CommandContext(t.Context(), "prometheus", "--config.file", config, "--storage.tsdb.path", t.TempDir(), "--web.listen-address", free.Addr().String())
	must(t, prometheus.Start())
	t.Cleanup(func() { _ = prometheus.Wait() }) // it has been killed
	for query, want := range map[string]string{"monro_observations_accepted_total": "=> 102 ", fmt.Sprintf("monro_estimate_value{name=%q}", awkwardName): "=> 3 "} {
		waitUntil(t, "Prometheus has "+query, func() bool {
			output, _ := promtool("", "query", "instant", (&url.URL{Scheme: "http", Host: free.Addr().String()}).String(), "round("+query+")")
			return strings.Contains(output, want)
		})
	}
}
