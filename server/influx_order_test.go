package server_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/monro/monro/server"
)

// readings has n lines for m/f, a step apart.
func readings(n int, first, step int64) string {
	var lines strings.Builder
	for i := range int64(n) {
		fmt.Fprintf(&lines, "m f=%d %d\n", i, first+i*step)
	}
	return lines.String()
}

func TestInfluxRulesForLateAndRepeatedPoints(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		flag  *bool
		query string
		count uint64
	}{
		{nil, "", 2}, {nil, "?only_newer=false", 3}, {nil, "?only_newer=true", 1},
		{new(false), "", 3}, {new(true), "", 1}, {new(false), "?only_newer=true", 1}, {new(true), "?only_newer=false", 3},
	} {
		d := start(t, server.Config{Ephemeral: true, InfluxOnlyNewer: c.flag})
		d.template("**")
		for _, line := range []string{"m f=1 100", "m f=1 99", "m f=1 100"} {
			d.influx(c.query, line)
		}
		expect(t, fmt.Sprint("the count with ", c), d.estimate("m/f").GetCount(), c.count)
	}
}

func TestInfluxSkipsNothingUnseen(t *testing.T) {
	t.Parallel()
	core, logs := observer.New(zap.InfoLevel)
	d := start(t, server.Config{Ephemeral: true, Logger: zap.New(core)})
	d.template("m/*")
	for range 2 {
		d.influx("", readings(100, 0, 10))
	}
	expect(t, "a notice after one resend", strings.Contains(fmt.Sprint(d.estimate("m/f")), "repeated_times"), false)

	// A second sender's times lie among the first's.
	for round := range int64(10) {
		d.influx("", readings(100, 1000*round+1000, 10))
		outcome, _ := d.influx("", readings(99, 1000*round+1005, 10)+"other f=1\nm s=\"x\"\n")
		expect(t, "the outcome", outcome, "204 accepted=0, strings=1, unmatched=1, not-newer=99")
	}
	expectText(t, fmt.Sprint(d.estimate("m/f").GetNotices()), "repeated_times", "1090 observations", "only_newer=false")
	_, metrics := d.http("GET /metrics", "")
	expectText(t, metrics, `monro_influx_points_total{outcome="not_newer"} 1090`)
	waitUntil(t, "the log has them", func() bool { return logs.FilterMessageSnippet("strings").Len() > 0 })
	for snippet, example := range map[string]string{"as resends": "m/f", "no estimator or template": "other/f"} {
		waitUntil(t, "the log has "+example, func() bool { return logs.FilterMessageSnippet(snippet).Len() > 0 })
		if lines := logs.FilterMessageSnippet(snippet).All(); len(lines) > 2 || !strings.Contains(fmt.Sprint(lines[0].ContextMap()), example) {
			t.Errorf("the log has %v; want one line a minute about %s", lines, example)
		}
	}
}

func TestInfluxTakesTheLinesOfASenderWhoseClockDiffers(t *testing.T) {
	t.Parallel()
	d := start(t, server.Config{Ephemeral: true})
	d.template("**")
	now := time.Now().Unix()
	for _, step := range []struct{ query, lines, want string }{
		{"", readings(1, now+3600, 1), "400 accepted=0,"},
		{"", readings(20, now+3600, 1) + readings(1, now-1, 1), "400 accepted=1,"},
		{"&only_newer=true", readings(20, now+3600, 1), "400 accepted=0,"},
		{"", readings(20, now+3600, 1), "204 accepted=20,"},
		{"", readings(20, now+3600, 1), "204 accepted=0,"},
		{"", readings(20, now, 1), "204 accepted=20,"},
	} {
		outcome, _ := d.influx("?precision=s"+step.query, step.lines)
		expectText(t, outcome, step.want)
	}
}

func TestInfluxGivesUpOnABodyOfBrokenLines(t *testing.T) {
	t.Parallel()
	d := start(t, server.Config{Ephemeral: true})
	d.template("**")
	outcome, body := d.influx("", "m f=1\n"+strings.Repeat("x\n", 100_000))
	expectText(t, outcome+body, "413", "nothing was counted; line 2")
	outcome, _ = d.influx("", strings.Repeat("\n", 100_000)+"m f=1\n"+strings.Repeat("x\n", 10_000))
	expectText(t, outcome, "400 accepted=1,")
	expect(t, "the count", d.estimate("m/f").GetCount(), 1)
}
