package kinds

import (
	"strings"
	"testing"

	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/monro/monro/server/internal/fault"
)

func TestBadSensorsNameTheCause(t *testing.T) {
	for _, c := range []struct{ sensor, readings, want string }{
		{`{"memoryDuration": "0s"}`, `{}`, "sensor.memory_duration is 0s; want a time above 0"},
		{`{"memoryDuration": "-1s"}`, `{}`, "sensor.memory_duration is -1s"},
		{`{"memoryDuration": "315576000000s"}`, `{}`, "sensor.memory_duration is 315576000000s; want a time above 0 and at most 292 years"},
		{`{"horizons": ["1s", "0s"]}`, `{}`, "sensor.horizons[1] is 0s; want a time above 0 and at most 366 days"},
		{`{"horizons": ["31622401s"]}`, `{}`, "sensor.horizons[0] is 8784h0m1s; want a time above 0 and at most 366 days"},
		{`{"horizons": ["-315576000000s"]}`, `{}`, "sensor.horizons[0] is -315576000000s"},
		{`{"horizons": ["60s", "60s"]}`, `{}`, "sensor.horizons[1] is 1m0s; want each horizon once"},
		{`{"horizons": ` + list(9, `"1%ds"`) + `}`, `{}`, "sensor.horizons is 9 long; want at most 8"},
		{`{"probabilities": [95]}`, `{}`, "sensor.probabilities[0] is 95"},
		{`{"probabilities": [0.5]}`, `{"wrap": 360}`, "sensor.probabilities is set; want it only without readings.wrap"},
		{`{"memoryDuration": "60s"}`, `{"wrap": 360}`, "sensor.memory_duration is 1m0s; want it only without readings.wrap"},
		{`{}`, `{"wrap": 1e30}`, "readings.wrap is 1e+30"},
	} {
		_, _, err := Build(parse(t, `{"sensor": `+withReadings(c.sensor, c.readings)+"}"))
		if fault.ReasonOf(err) != fault.InvalidSpec || !strings.HasPrefix(err.Error(), c.want) {
			t.Errorf("%s with %s: got %v, want %q", c.sensor, c.readings, err, c.want)
		}
	}
}

// Only gRPC can carry these, and a spec that held one could not be shown as JSON.
func TestMalformedHorizonsAreRefused(t *testing.T) {
	for want, horizon := range map[string]*durationpb.Duration{
		"5s and -1ns":         {Seconds: 5, Nanos: -1},
		"0s and 2000000000ns": {Nanos: 2e9},
	} {
		spec := parse(t, `{"sensor": {}}`)
		spec.GetSensor().Horizons = []*durationpb.Duration{horizon}
		if _, _, err := Build(spec); fault.ReasonOf(err) != fault.InvalidSpec || !strings.HasPrefix(err.Error(), "sensor.horizons[0] is "+want) {
			t.Errorf("%s: got %v", want, err)
		}
	}
}
