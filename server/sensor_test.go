package server_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"strings"
	"testing"
	"time"
)

// feedDays sends ten days of a daily cycle about 20, which end as it rises through 20.
func (d *daemon) feedDays(name string) {
	const perDay, spacing = 144, 10 * time.Minute
	random, start := rand.New(rand.NewPCG(1951, 0)), time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	var values, times []string
	for i := range 10*perDay + 1 {
		values = append(values, fmt.Sprintf("%.2f", 20+4*math.Sin(2*math.Pi*float64(i)/perDay)+0.1*random.NormFloat64()))
		times = append(times, fmt.Sprintf(`"%d"`, start.Add(time.Duration(i)*spacing).UnixNano()))
	}
	d.json("POST /v1/observe", fmt.Sprintf(`{"names": [%q], "values": [%s], "times": [%s]}`, name, strings.Join(values, ","), strings.Join(times, ",")))
}

func (o object) labels() string {
	var labels []string
	for i := range o.at("components").([]any) {
		labels = append(labels, o.at("components", i, "label").(string))
	}
	return strings.Join(labels, " ")
}

func expectNear(t *testing.T, what string, got any, want, tolerance float64) {
	t.Helper()
	if x, ok := got.(float64); !ok || math.Abs(x-want) > tolerance {
		t.Errorf("%s is %v, want %v within %v", what, got, want, tolerance)
	}
}

func TestTheDefaultSensorOverHTTP(t *testing.T) {
	d := startDurable(t)
	d.json("POST /v1/estimators", `{"name": "room", "spec": {"sensor": {}}}`)
	d.feedDays("room")
	e := d.json("GET /v1/estimates/room", "")
	expect(t, "the labels", e.labels(), "level trend next 0.01 0.5 0.99")
	expect(t, "the state", fmt.Sprintln(e.at("kind"), e.at("status"), e.at("notices")), "sensor STATUS_READY []\n")
	expectNear(t, "the level", e.at("components", 0, "value"), 20, 0.3)
	expectNear(t, "the 0.99 quantile", e.at("components", 5, "value"), 24, 0.3)
	expectNear(t, "the last reading", e.at("figures", "last"), 20, 0.4)
	expectNear(t, "its tail probability", e.at("figures", "tail_probability"), 0.5, 0.5)

	_, metrics := d.http("GET /metrics/estimates", "")
	expectText(t, metrics, `monro_estimate_value{component="next",kind="sensor",name="room"}`)
	expectText(t, d.json("GET /v1/estimates/room?probabilities=0.25", "").labels(), "0.25")
}

func TestASensorWithEverySettingOverHTTP(t *testing.T) {
	d := startDurable(t)
	d.json("POST /v1/estimators", `{"name": "room", "spec":
		{"sensor": {"probabilities": [0.5, 0.99], "memoryDuration": "3600s", "horizons": ["3600s", "86400s"]}, "readings": {"missing": [-127]}}}`)
	d.feedDays("room")
	d.json("POST /v1/observe", `{"names": ["room"], "values": [-127]}`)
	e := d.json("GET /v1/estimates/room", "")
	expect(t, "the labels", e.labels(), "level trend next 0.5 0.99 ahead_3600s ahead_86400s")
	expect(t, "the notice", e.at("notices", 0, "code"), "invalid")
	expectNear(t, "the last valid reading", e.at("figures", "last"), 20, 0.4)
	expectNear(t, "the last hour's median", e.at("components", 3, "value"), 19.6, 0.3)
	for i, truth := range map[int]float64{5: 20 + 4*math.Sin(2*math.Pi/24), 6: 20} {
		label := e.at("components", i, "label").(string)
		expectNear(t, label, e.at("components", i, "value"), truth, 0.3)
		expectNear(t, "the lower end of "+label, e.at("components", i, "lower"), truth-0.5, 0.5)
		expectNear(t, "the upper end of "+label, e.at("components", i, "upper"), truth+0.5, 0.5)
	}

	status, reply := d.http("POST /v1/estimators", `{"name": "far", "spec": {"sensor": {"horizons": ["315576000000s"]}}}`)
	expect(t, "the status", status, http.StatusBadRequest)
	expectText(t, reply, "sensor.horizons[0] is 315576000000s", "at most 366 days")
}
