package metrics

import (
	"strings"

	"github.com/prometheus/client_golang/prometheus"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/kinds"
)

// A family makes the samples of one metric.
type family func(value float64, labels ...string) prometheus.Metric

func define(kind prometheus.ValueType, name, help string, labelNames ...string) family {
	description := prometheus.NewDesc("monro_"+name, help, labelNames, nil)
	return func(value float64, labels ...string) prometheus.Metric {
		return prometheus.MustNewConstMetric(description, kind, value, labels...)
	}
}

const counter, gauge = prometheus.CounterValue, prometheus.GaugeValue

var (
	accepted       = define(counter, "observations_accepted_total", "Observations, filter samples and told trials counted.")
	refused        = define(counter, "observations_refused_total", "Observations and results refused, from requests that were well formed.", "reason")
	duplicate      = define(counter, "observations_duplicate_total", "Observations that were sent again, and not counted again.")
	checkpoints    = define(counter, "checkpoints_total", "Checkpoints of a shard.")
	journalBytes   = define(gauge, "journal_bytes", "Journal written since each shard's latest checkpoint began.")
	estimators     = define(gauge, "estimators", "Estimators held.", "kind")
	estimatorBytes = define(gauge, "estimator_memory_bytes", "Memory charged for estimators, each at its full size.")
	historyBytes   = define(gauge, "history_memory_bytes", "Memory charged for the history of estimates.")
	limitBytes     = define(gauge, "estimator_memory_limit_bytes", "Memory that estimators may take.")
	openTrials     = define(gauge, "open_trials", "Trials that have been asked for, and may still be told.")
	watchers       = define(gauge, "watchers", "Watches open.")
	writers        = define(gauge, "writers", "Writers remembered.")
	writable       = define(gauge, "writable", "1 while writes are taken, and 0 while they are refused.")
)

// usualReasons are shown from zero, so that a rate sees their first refusal.
var usualReasons = []fault.Reason{fault.NotFound, fault.NotFinite, fault.TooLarge, fault.WrongWidth, fault.WrongKind, fault.LimitExceeded, fault.NotNewer}

func collectEngine(live *engine.Engine, canWrite func() error, out chan<- prometheus.Metric) {
	stats := live.Stats()
	out <- accepted(float64(stats.Accepted))
	out <- duplicate(float64(stats.Duplicate))
	for _, reason := range usualReasons {
		stats.Refused[reason] += 0
	}
	for reason, n := range stats.Refused {
		out <- refused(float64(n), enumWord(reason.API().String(), monrov1.ErrorReasonPrefix))
	}
	for _, kind := range kinds.Names() {
		out <- estimators(float64(stats.Estimators[kind]), kind)
	}
	out <- checkpoints(float64(stats.Checkpoints))
	out <- journalBytes(float64(stats.JournalBytes))
	out <- estimatorBytes(float64(stats.EstimatorBytes))
	out <- limitBytes(float64(stats.MaxEstimatorBytes))
	out <- historyBytes(float64(stats.HistoryBytes))
	out <- openTrials(float64(stats.OpenTrials))
	out <- watchers(float64(stats.Watchers))
	out <- writers(float64(stats.Writers))
	if canWrite() == nil {
		out <- writable(1)
	} else {
		out <- writable(0)
	}
}

func enumWord(name, prefix string) string { return strings.ToLower(strings.TrimPrefix(name, prefix)) }
