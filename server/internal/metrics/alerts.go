package metrics

import (
	"github.com/prometheus/client_golang/prometheus"

	"github.com/monro/monro/server/internal/alert"
)

var (
	webhookPosts  = define(counter, "webhook_posts_total", "Posts of alerts, by outcome: delivered, refused for their body, or failed.", "outcome")
	alertsPending = define(gauge, "alerts_pending", "Alerts that wait to be delivered.")
	alertsDropped = define(counter, "alerts_dropped_total", "Alerts of deleted estimators for which there was no room.")
	alertRound    = define(gauge, "alert_round_duration_seconds", "Time that the latest look at all changed estimators took.")
)

// Alerting adds the figures of an alerter.
func (m *Metrics) Alerting(alerter *alert.Alerter) {
	m.registry.MustRegister(prometheus.CollectorFunc(func(out chan<- prometheus.Metric) {
		stats := alerter.Stats()
		out <- webhookPosts(float64(stats.Delivered), "delivered")
		out <- webhookPosts(float64(stats.Refused), "refused")
		out <- webhookPosts(float64(stats.Failed), "failed")
		out <- alertsPending(float64(stats.Pending))
		out <- alertsDropped(float64(stats.Dropped))
		out <- alertRound(stats.Round.Seconds())
	}))
}
