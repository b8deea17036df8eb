package kinds

import (
	"bytes"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/monro/monro/server/internal/fault"
)

func TestReadingsThatMakeNoSenseAreRefused(t *testing.T) {
	const mean, regression = `"mean": {}`, `"regression": {"features": ["a"], "logistic": true}`
	for _, c := range []struct{ kind, readings, want string }{
		{mean, `{"min": 2, "max": 1}`, "readings.min is 2; want at most readings.max, which is 1"},
		{mean, `{"min": "NaN"}`, "readings.min is NaN"},
		{mean, `{"max": "Infinity"}`, "readings.max is +Inf"},
		{mean, `{"missing": [1, "NaN"]}`, "readings.missing[1] is NaN"},
		{mean, `{"missing": [1` + strings.Repeat(", 1", 64) + `]}`, "readings.missing is 65 long"},
		{mean, `{"wrap": 0}`, "readings.wrap is 0"},
		{mean, `{"wrap": -360}`, "readings.wrap is -360"},
		{mean, `{"wrap": "Infinity"}`, "readings.wrap is +Inf"},
		{`"tracker": {"step": 0.1}`, `{"held": true}`, "readings.held is"},
		{`"quantile": {"compact": {}}`, `{"held": true}`, "readings.held is"},
		{`"quantile": {}`, `{"wrap": 360}`, "readings.wrap is set; want it only on a sensor, mean or tracker, not on a quantile"},
		{`"quantile": {"memoryDuration": "0s"}`, `{}`, "quantile.memory_duration is 0s"},
		{`"quantile": {"memoryDuration": "-1s"}`, `{}`, "quantile.memory_duration is -1s"},
		{regression, `{"min": 0}`, "readings.min is set; want it only on a sensor, mean, tracker or quantile, not on a regression"},
		{regression, `{"missing": [0]}`, "readings.missing[0] is 0"},
		{`"filter": {"taps": 2}`, `{"missing": [0]}`, "readings.missing is set"},
		{`"root": {"parameters": [{"name": "x"}]}`, `{"held": true}`, "readings.held is set"},
	} {
		_, _, err := Build(parse(t, "{"+withReadings(c.kind, c.readings)+"}"))
		if fault.ReasonOf(err) != fault.InvalidSpec || !strings.HasPrefix(err.Error(), c.want) {
			t.Errorf("%s with %s: got %v, want %q", c.kind, c.readings, err, c.want)
		}
	}
}

func TestEmptyReadingsChangeNothing(t *testing.T) {
	for _, kind := range []string{`"mean": {}`, `"filter": {"taps": 2}`} {
		plain, empty := parse(t, "{"+kind+"}"), parse(t, "{"+withReadings(kind, `{"missing": [], "held": false}`)+"}")
		want, _ := mustBuild(t, plain).AppendBinary(nil)
		got, _ := mustBuild(t, empty).AppendBinary(nil)
		if !bytes.Equal(got, want) || !proto.Equal(Canonical(empty), plain) {
			t.Errorf("%v has the state %x; want %v and %x", Canonical(empty), got, plain, want)
		}
	}
}
