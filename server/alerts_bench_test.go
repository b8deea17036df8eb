package server_test

import (
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server"
)

// A sensorFleet is a daemon with many sensors, and the receiver of any alerts.
type sensorFleet struct {
	*daemon
	names                []string
	random               *rand.Rand
	posts, alerts, bytes atomic.Int64
}

func startSensorFleet(b *testing.B, sensors int, hooked bool) *sensorFleet {
	f := &sensorFleet{random: rand.New(rand.NewPCG(17, 2))}
	receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var post struct{ Alerts []struct{} }
		body, _ := io.ReadAll(r.Body)
		_ = json.Unmarshal(body, &post) // a broken post has no alerts
		f.posts.Add(1)
		f.bytes.Add(int64(len(body)))
		f.alerts.Add(int64(len(post.Alerts)))
	}))
	b.Cleanup(receiver.Close)
	config := server.Config{Ephemeral: true, Limits: server.Limits{Memory: 4 << 30}}
	if hooked {
		config.Webhook.URL = receiver.URL
	}
	f.daemon = start(b, config)
	f.json("POST /v1/templates", `{"pattern": "**", "spec": {"sensor": {}}}`)
	for i := range sensors {
		f.names = append(f.names, fmt.Sprint("plant/sensor-", i))
	}
	return f
}

// feed gives each sensor a reading.
func (f *sensorFleet) feed() {
	for names := range slices.Chunk(f.names, 1000) {
		values := make([]float64, len(names))
		for i := range values {
			values[i] = f.random.NormFloat64()
		}
		_, err := f.rpc.Observe(f.t.Context(), &monrov1.ObserveRequest{Names: names, Values: values})
		must(f.t, err)
	}
}

// BenchmarkAlertsBesideIngest feeds sensors as fast as it can. With a webhook it also reports how long a look at them all takes.
func BenchmarkAlertsBesideIngest(b *testing.B) {
	roundSeconds := regexp.MustCompile(`(?m)^monro_alert_round_duration_seconds (.*)`)
	for _, sensors := range []int{10_000, 100_000} {
		for _, hooked := range []bool{false, true} {
			b.Run(fmt.Sprintf("sensors=%d/webhook=%v", sensors, hooked), func(b *testing.B) {
				f := startSensorFleet(b, sensors, hooked)
				for range 10 {
					f.feed()
				}
				for b.Loop() {
					f.feed()
				}
				b.ReportMetric(float64(b.N*sensors)/b.Elapsed().Seconds(), "obs/s")
				if _, metrics := f.http("GET /metrics", ""); hooked {
					seconds, _ := strconv.ParseFloat(roundSeconds.FindStringSubmatch(metrics)[1], 64)
					b.ReportMetric(seconds, "s/round")
				}
			})
		}
	}
}

// BenchmarkAlertsOfAnOutage lets 10,000 sensors fall silent together. It reports the time from the last one's silence to the last alert.
func BenchmarkAlertsOfAnOutage(b *testing.B) {
	const sensors, patience = 10_000, 10 * time.Second
	for b.Loop() {
		f := startSensorFleet(b, sensors, true)
		for range 30 {
			f.feed()
		}
		silent := time.Now().Add(patience)
		waitUntil(b, "all are announced", func() bool { return f.alerts.Load() >= sensors })
		b.ReportMetric(time.Since(silent).Seconds(), "s/outage")
		b.ReportMetric(float64(f.posts.Load()), "posts")
		b.ReportMetric(float64(f.bytes.Load())/sensors, "B/alert")
	}
}
