package uptime

import (
	"math"
	"testing"
	"time"
)

func TestStallsStretchOnlyTheDurationsThatTheyFallIn(t *testing.T) {
	var stalls Stalls
	now := time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC).UnixNano()
	pass := func(gap time.Duration, ticks int) {
		for range ticks {
			now += int64(gap)
			stalls.Tick(now)
		}
	}
	expect := func(d, want time.Duration) {
		t.Helper()
		if got := stalls.Stretch(d); got != want {
			t.Errorf("%v is stretched to %v; want %v", d, got, want)
		}
	}
	pass(TickPeriod, 2)
	expect(time.Hour, time.Hour)
	pass(3*time.Second, 1)
	pass(TickPeriod, 4)
	pass(2*time.Second, 1)
	expect(time.Second, 3*time.Second)
	expect(2*time.Second, 7*time.Second)
	pass(TickPeriod, 8)
	expect(2*time.Second, 2*time.Second)
	pass(time.Second, 1000)
	expect(time.Second, time.Second+maxAllowance)
	expect(math.MaxInt64, math.MaxInt64)
}
