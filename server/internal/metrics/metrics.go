// Package metrics tells Prometheus about the daemon and, on a route of their own, about its estimates.
package metrics

import (
	"net/http"
	"path"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"google.golang.org/grpc/status"

	"github.com/monro/monro/server/internal/engine"
	"github.com/monro/monro/server/internal/influx"
)

// scrapesAtOnce bounds the work that scrapers can cause.
const scrapesAtOnce = 4

// latencyBuckets run from 50 µs to 13 s.
var latencyBuckets = prometheus.ExponentialBuckets(50e-6, 2, 19)

// Metrics are one daemon's. No label holds text from a client.
type Metrics struct {
	http.Handler
	registry *prometheus.Registry

	requests, influxPoints *prometheus.CounterVec
	requestSeconds         *prometheus.HistogramVec
	commitSeconds          prometheus.Histogram
	commitBytes, failures  prometheus.Counter
	recoverySeconds        prometheus.Gauge
}

// New returns metrics that have counted nothing.
func New() *Metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	with := promauto.With(registry)
	return &Metrics{
		Handler:  promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: scrapesAtOnce}),
		registry: registry,
		requests: with.NewCounterVec(prometheus.CounterOpts{
			Name: "monro_rpc_requests_total", Help: "Calls and streams that have ended, over gRPC or HTTP, by gRPC status code.",
		}, []string{"method", "code"}),
		requestSeconds: with.NewHistogramVec(prometheus.HistogramOpts{
			Name: "monro_rpc_duration_seconds", Help: "Time to answer a call that is not a stream.", Buckets: latencyBuckets,
		}, []string{"method"}),
		influxPoints: with.NewCounterVec(prometheus.CounterOpts{
			Name: "monro_influx_points_total", Help: "Fields sent by line protocol, by outcome. A broken line is one refusal.",
		}, []string{"outcome"}),
		commitSeconds: with.NewHistogram(prometheus.HistogramOpts{
			Name: "monro_commit_duration_seconds", Help: "Time that the store takes to make a commit durable.", Buckets: latencyBuckets,
		}),
		commitBytes:     with.NewCounter(prometheus.CounterOpts{Name: "monro_commit_bytes_total", Help: "Bytes of records given to the store."}),
		failures:        with.NewCounter(prometheus.CounterOpts{Name: "monro_commit_failures_total", Help: "Commits that failed."}),
		recoverySeconds: with.NewGauge(prometheus.GaugeOpts{Name: "monro_recovery_duration_seconds", Help: "Time that the start took to load the store and replay its journal."}),
	}
}

// Recovered adds the figures of an engine that has taken so long to open. canWrite is what health asks.
func (m *Metrics) Recovered(live *engine.Engine, canWrite func() error, took time.Duration) {
	m.recoverySeconds.Set(took.Seconds())
	m.registry.MustRegister(prometheus.CollectorFunc(func(out chan<- prometheus.Metric) { collectEngine(live, canWrite, out) }))
}

// Called counts an RPC.
func (m *Metrics) Called(fullMethod string, stream bool, took time.Duration, err error) {
	method := path.Base(fullMethod)
	m.requests.WithLabelValues(method, status.Code(err).String()).Inc()
	if !stream {
		m.requestSeconds.WithLabelValues(method).Observe(took.Seconds())
	}
}

// Committed counts a commit.
func (m *Metrics) Committed(bytes int, took time.Duration, err error) {
	m.commitSeconds.Observe(took.Seconds())
	m.commitBytes.Add(float64(bytes))
	if err != nil {
		m.failures.Inc()
	}
}

// Wrote counts a request in the line protocol.
func (m *Metrics) Wrote(r *influx.Report) {
	for outcome, n := range map[string]int{"accepted": r.Accepted, "string": r.Strings, "unmatched": r.Unmatched, "not_newer": r.NotNewer, "refused": r.Refused} {
		m.influxPoints.WithLabelValues(outcome).Add(float64(n))
	}
}
