package render

import (
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/types/known/durationpb"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

func bounded(label string, value, lower, upper float64) *monrov1.Component {
	return &monrov1.Component{Label: label, Value: &value, Lower: &lower, Upper: &upper}
}

func room() *monrov1.Estimate {
	return &monrov1.Estimate{
		Name: "room", Kind: "sensor", Count: 4032, Status: monrov1.Status_STATUS_READY,
		Components: []*monrov1.Component{
			bounded("level", 21.41234, 21.30321, 21.52147),
			bounded("trend", 1.2e-5, 0.9e-5, 1.5e-5),
			bounded("next", 21.4, 21.01, 21.79),
			{Label: "0.01", Value: new(-0.001), Upper: new(18.2)},
			{Label: "0.5", Value: new(20.0)},
			{Label: "0.999", Value: new(24.0), Lower: new(23.5)},
			bounded("ahead_5400s", 22, 21, 23),
			{Label: "ahead_0.5s", Value: new(21.4)},
		},
		Figures: map[string]float64{
			"last": 21.875, "tail_probability": 0.0321, "spacing_seconds": 299.7, "trend_span_seconds": 11000, "step": 0.3, "invalid": 1200,
		},
		Notices: []*monrov1.Notice{{Code: "warming_up", Message: "Keep observing."}},
	}
}

func TestASensorReadsAtAGlance(t *testing.T) {
	const want = `room: sensor, count 4,032, ready

last reading:  21.875, uncommon (3.2% of recent ones were as surprising)
left out:      1,200 invalid readings

COMPONENT    VALUE     95% INTERVAL    MEANING
level        21.41     [21.30, 21.52]  the signal, without its noise
trend        +0.043/h  [0.032, 0.054]  its slope over the last 3 hours
next         21.40     [21.01, 21.79]  the next reading, 5 minutes ahead
0.01         0.00      [-inf, 18.20]   1% lay below, in about the last 7 days
0.5          20.00     -               the median of about the last 7 days
0.999        24.00     [23.50, inf]    0.1% lay above, in about the last 7 days
ahead_5400s  22.00     [21.00, 23.00]  the reading 90 minutes ahead
ahead_0.5s   21.40     -               the reading 0.5 seconds ahead

! warming_up: Keep observing.
`
	if got := Sensor(room(), &monrov1.SensorSpec{MemoryDuration: durationpb.New(168 * time.Hour)}, time.Now()); got != want {
		t.Errorf("got:\n%swant:\n%s", got, want)
	}
}

func TestABoardHasASensorsFirstThreeComponents(t *testing.T) {
	var board Board
	board.Set("room", room())
	got := board.Draw(120, 24, time.Now(), func(string) *monrov1.History { return nil })
	if strings.Count(got, "\n") != 4 || !strings.Contains(got, "trend  +0.043/h  [0.032, 0.054]") {
		t.Errorf("the board is\n%s", got)
	}
}

func TestATrendsUnitSuitsItsSpan(t *testing.T) {
	for want, figures := range map[string]map[string]float64{
		"-0.50/reading": {"trend_span_observations": 100},
		"-30/min":       {"spacing_seconds": 0.01, "trend_span_seconds": 20},
		"-1800/h":       {"spacing_seconds": 60, "trend_span_seconds": 600},
		"-43200/day":    {"spacing_seconds": 60, "trend_span_seconds": 90000},
	} {
		trend := bounded("trend", -0.5, -0.6, -0.4)
		if got := sensorNumbersOf(&monrov1.Estimate{Figures: figures}).value(trend); got != want {
			t.Errorf("got %s; want %s", got, want)
		}
	}
}

func TestDigitsFollowTheIntervalAtAnyScale(t *testing.T) {
	for want, c := range map[string]struct{ x, width float64 }{
		"4528": {4528.123, 100}, "1000000.00012": {1e6 + 1.234e-4, 1e-4}, "0.333333": {1.0 / 3, 0},
		"1.23e-09": {1.23456e-9, 1e-10}, "12.4": {12.4, 1e-14}, "0": {0, 1e-20}, "1.23e+99": {1.23456e99, 1e98},
	} {
		if got := resolved(c.x, c.width); got != want {
			t.Errorf("%v within %v: got %s; want %s", c.x, c.width, got, want)
		}
	}
}

func TestWideIntervalsLeaveThreeDigits(t *testing.T) {
	level := bounded("level", 19.64, 12, 27)
	if got := sensorNumbersOf(&monrov1.Estimate{Components: []*monrov1.Component{level}}).value(level); got != "19.6" {
		t.Errorf("got %s; want 19.6", got)
	}
}

func TestSurpriseInWords(t *testing.T) {
	for p, want := range map[float64]string{1: "ordinary (100% ", 0.384: "ordinary (38% ", 0.002: "rare (0.2% ", 0: "rare (under 0.01% "} {
		if got := surprise(&monrov1.Estimate{Figures: map[string]float64{"tail_probability": p}}); !strings.Contains(got, want) {
			t.Errorf("%v: got %q; want %q", p, got, want)
		}
	}
	unusual := &monrov1.Estimate{Figures: map[string]float64{"tail_probability": 0.4}, Notices: []*monrov1.Notice{{Code: "unusual"}}}
	if got := surprise(unusual); got != ", in an unusual stretch" {
		t.Errorf("a reading that its forecast has followed is said to be %q", got)
	}
	if got := surprise(nil); got != "" {
		t.Errorf("with no tail probability: got %q", got)
	}
}

func TestMeasuredTimesAreRounded(t *testing.T) {
	for seconds, want := range map[float64]string{
		0.0101: "0.01 seconds", 1.01: "1 second", 1.5: "1.5 seconds", 59.9: "1 minute", 90: "90 seconds", 5400: "90 minutes", 3e5: "3 days",
	} {
		if got := roughTime(seconds); got != want {
			t.Errorf("%v: got %s; want %s", seconds, got, want)
		}
	}
}
