package metrics

import (
	"github.com/prometheus/client_golang/prometheus"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

var (
	mqttConnected  = define(gauge, "mqtt_connected", "1 while the subscription counts what comes. A node that stands by has no sample.", "broker")
	mqttMessages   = define(counter, "mqtt_messages_total", "Messages from the broker, by outcome.", "broker", "outcome")
	mqttReadings   = define(counter, "mqtt_readings_total", "The readings in them, by outcome.", "broker", "outcome")
	mqttAtMostOnce = define(counter, "mqtt_at_most_once_total", "Messages with readings that came at QoS 0.", "broker")
	mqttPublished  = define(counter, "mqtt_published_total", "Messages that the daemon has published.", "broker")
)

// Subscribed adds the figures of the subscriptions that report lists.
func (m *Metrics) Subscribed(report func() []*monrov1.Subscription) {
	m.registry.MustRegister(prometheus.CollectorFunc(func(out chan<- prometheus.Metric) {
		for _, s := range report() {
			switch s.GetState() {
			case monrov1.SubscriptionState_SUBSCRIPTION_STATE_STANDBY:
			case monrov1.SubscriptionState_SUBSCRIPTION_STATE_RECEIVING:
				out <- mqttConnected(1, s.GetBroker())
			default:
				out <- mqttConnected(0, s.GetBroker())
			}
			for _, tally := range s.GetMessages() {
				out <- mqttMessages(float64(tally.GetCount()), s.GetBroker(), tally.GetOutcome())
			}
			for _, tally := range s.GetReadings() {
				out <- mqttReadings(float64(tally.GetCount()), s.GetBroker(), tally.GetOutcome())
			}
			out <- mqttAtMostOnce(float64(s.GetAtMostOnce()), s.GetBroker())
			out <- mqttPublished(float64(s.GetPublished()), s.GetBroker())
		}
	}))
}
