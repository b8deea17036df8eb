package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/monro/monro/internal/testing/daemontest"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// A logger's rows are seconds after the start, and a value.
type logger func(rng *rand.Rand, row func(seconds, value float64))

func every(seconds float64, n int, value func(rng *rand.Rand, i int) float64) logger {
	return func(rng *rand.Rand, row func(seconds, value float64)) {
		for i := range n {
			row(seconds*float64(i), value(rng, i))
		}
	}
}

// thermometer reads 20 to 20.25, or else the code.
func thermometer(n int, code float64, faulty func(i int) bool) logger {
	return every(10, n, func(_ *rand.Rand, i int) float64 {
		if faulty(i) {
			return code
		}
		return 20 + float64(i*7%5)/16
	})
}

func boiler(_ *rand.Rand, row func(seconds, value float64)) {
	for cycle := range 80 {
		row(10800*float64(cycle), 2000)
		row(10800*float64(cycle)+900, 0)
	}
}

func copied(rng *rand.Rand, row func(seconds, value float64)) {
	every(60, 1500, func(rng *rand.Rand, _ int) float64 { return math.Round(2000+30*rng.NormFloat64()) / 100 })(rng, func(seconds, value float64) {
		row(seconds, value)
		row(seconds+0.005, value)
	})
}

// slowRequests come in a busy minute, which a quiet hour follows.
func slowRequests(_ *rand.Rand, row func(seconds, value float64)) {
	for i := range 36000 {
		if i >= 30000 && i%5 == 0 {
			row(float64(i)/100, 3000)
		} else {
			row(float64(i)/100, float64(20+i%21))
		}
	}
	for i := range 360 {
		row(float64(360+10*i), float64(20+i%21))
	}
}

var (
	switchedOff = every(10, 361, func(rng *rand.Rand, i int) float64 {
		return min(360-float64(i), 1) * math.Round(500+30*rng.NormFloat64())
	})
	reset       = thermometer(1200, 85, func(i int) bool { return i >= 1000 })
	glitch      = thermometer(1800, 65535, func(i int) bool { return i == 900 })
	battery     = every(60, 2400, func(_ *rand.Rand, i int) float64 { return math.Round(100 - float64(i)/30) })
	newestFirst = every(-60, 1000, func(rng *rand.Rand, i int) float64 { return 25 - float64(i)/100 + 0.05*rng.NormFloat64() })
	northWind   = every(10, 2000, func(rng *rand.Rand, _ int) float64 { return math.Mod(365+15*rng.NormFloat64(), 360) })
	frozen      = every(60, 2000, func(rng *rand.Rand, i int) float64 {
		if i >= 1000 {
			return 21.07
		}
		return math.Round(2100+10*rng.NormFloat64()) / 100
	})
)

func TestOrdinarySensorsGetTheRightAnswerOrANotice(t *testing.T) {
	t.Parallel()
	d := daemontest.Start(t)
	for i, c := range []struct {
		spec   string
		logger logger
		// The component is right within the tolerance, if there is one. The notice is up, or else there is none.
		component       int
		want, tolerance float64
		notice, cure    string
	}{
		{spec: "mean", logger: boiler, notice: "on_change", cure: "--held"},
		{spec: "quantile", logger: boiler, notice: "on_change", cure: "--held"},
		{spec: "tracker --half-life-duration 24h", logger: boiler, notice: "on_change", cure: "--held"},
		{spec: "mean --held", logger: boiler, want: 2000.0 * 80 * 15 / (79*180 + 15), tolerance: 0.1},
		{spec: "quantile --held --probabilities 0.9", logger: boiler, want: 0, tolerance: 1e-9},
		{spec: "tracker --held --half-life-duration 24h", logger: boiler, want: 173.4, tolerance: 0.3},
		{spec: "tracker", logger: switchedOff, notice: "skipped", cure: "--held"},
		{spec: "tracker --held", logger: switchedOff, want: 0, tolerance: 1e-9},

		{spec: "tracker", logger: reset, notice: "out_of_range", cure: `"missing"`},
		{spec: "tracker --missing 85,-127", logger: reset, want: 20.125, tolerance: 0.02, notice: "invalid", cure: "85"},
		{spec: "tracker", logger: thermometer(20, -3.4e38, func(i int) bool { return i == 0 }), want: 20.125, tolerance: 0.1},
		{spec: "mean", logger: glitch, notice: "outlier", cure: `"missing"`},
		{spec: "mean --min -40 --max 80", logger: glitch, want: 20.125, tolerance: 1e-3},

		{spec: "tracker", logger: battery, component: 1, want: -1.0 / 1800, tolerance: 0.01 / 1800},
		{spec: "tracker", logger: frozen, notice: "stuck", cure: "Check"},
		{spec: "tracker", logger: copied, want: 20, tolerance: 0.1},

		{spec: "tracker", logger: newestFirst, want: 25, tolerance: 0.2, notice: "out_of_order", cure: "oldest first"},
		{spec: "quantile --memory 100", logger: newestFirst, notice: "out_of_order", cure: "oldest first"},
		{spec: "quantile --probabilities 0.99 --memory 30000", logger: slowRequests, notice: "lull", cure: "memory_duration"},
		{spec: "quantile --probabilities 0.99 --memory-duration 300s", logger: slowRequests, want: 39, tolerance: 1},

		{spec: "sensor", logger: boiler, notice: "on_change", cure: "--held"},
		{spec: "sensor --held", logger: switchedOff, want: 0, tolerance: 1e-9},
		{spec: "sensor --missing 85,-127", logger: reset, want: 20.125, tolerance: 0.02, notice: "invalid", cure: "85"},
		{spec: "sensor", logger: frozen, notice: "stuck", cure: "Check"},
		{spec: "sensor --wrap 360", logger: northWind, want: 5, tolerance: 4},

		{spec: "mean", logger: northWind, notice: "angular", cure: "--wrap"},
		{spec: "mean --wrap 360", logger: northWind, want: 5, tolerance: 4 * 15 / math.Sqrt(2000)},
		{spec: "tracker --wrap 360", logger: northWind, want: 5, tolerance: 4},
	} {
		name, rows, count := fmt.Sprint(i), &strings.Builder{}, uint64(0)
		c.logger(rand.New(rand.NewPCG(1951, 0)), func(seconds, value float64) {
			fmt.Fprintf(rows, "%.3f,%v\n", 1_790_000_000+seconds, value)
			count++
		})
		mustRun(t, d, append([]string{"create", name}, strings.Fields(c.spec)...)...)
		mustRun(t, d, "observe", name, "--header-line", "0", "--time-column", "1", "--column", "2", "--file", daemontest.File(t, rows.String()))
		e := estimateOf(t, d, name)
		right := c.tolerance == 0 || math.Abs(e.GetComponents()[c.component].GetValue()-c.want) <= c.tolerance
		noticed := slices.ContainsFunc(e.GetNotices(), func(n *monrov1.Notice) bool {
			return n.GetCode() == c.notice && strings.Contains(n.GetMessage(), c.cure)
		})
		if e.GetCount() != count || !right || !noticed && (c.notice != "" || len(e.GetNotices()) > 0) {
			t.Errorf("case %d, %s, gives %v\nwant %d readings, the value %v within %v, and the notice %q", i, c.spec, e, count, c.want, c.tolerance, c.notice)
		}
	}
}

func TestTheGuideToSensors(t *testing.T) {
	t.Parallel()
	const page = "guides/sensors.md"
	expectShown(t, page, runShell(t, daemontest.Start(t), strings.Join(daemontest.Examples(t, page, "sh"), ""), "awk"))
}
