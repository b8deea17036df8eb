package history

import (
	"testing"
	"time"

	"github.com/monro/monro/estimator"
)

// A counter is an estimator whose value is its count. The clock is its own, and a long wait pays for any sample.
type counter struct {
	Slot
	count uint64
}

func (c *counter) sample() Sample {
	return Sample{Estimate: estimator.Estimate{Count: c.count, Components: []estimator.Component{{Label: "n", Value: new(float64(c.count))}}}}
}

func (c *counter) feed(pool *Pool, observations int, now time.Duration) {
	for observations > 0 {
		n := min(observations, c.Room())
		if observations, c.count = observations-n, c.count+uint64(n); c.Advance(n, int64(now)) {
			pool.paidAt.Store(0) // these tests are about memory
			c.Record(pool, int64(now), c.sample)
		}
	}
}

func TestALogSpansAWholeLifeEvenlyAndTheLatestSecondsClosely(t *testing.T) {
	pool, c := NewPool(DefaultBytes), &counter{}
	const burst = 1_000_000
	c.feed(pool, burst, time.Second)
	for second := range 200 {
		c.feed(pool, 1, time.Duration(2+second)*time.Second)
	}
	points := c.View(pool, int64(time.Hour), c.sample()).GetPoints()
	if n := len(points); n > 2*maxPoints+1 || points[0].GetCount() != 1 || points[n-maxPoints].GetCount() != c.count-maxPoints+1 {
		t.Fatalf("%d points, from count %d, with the latest from %d", n, points[0].GetCount(), points[n-maxPoints].GetCount())
	}
	for i, p := range points[1:] {
		if gap := p.GetCount() - points[i].GetCount(); gap == 0 || gap > burst/(maxPoints/2)+200 {
			t.Errorf("a gap of %d before count %d", gap, p.GetCount())
		}
		if c := p.GetComponents()[0]; c.GetValue() != float64(p.GetCount()) || c.Lower != nil {
			t.Errorf("at count %d the component is %v", p.GetCount(), c)
		}
	}
}

func TestAFleetStaysWithinTheBudgetAndLeavesRoomForWhatIsViewed(t *testing.T) {
	const budget = 1 << 20
	pool, fleet := NewPool(budget), make([]counter, 2000)
	for i := range fleet {
		fleet[i].feed(pool, 300, time.Second)
	}
	last := &fleet[len(fleet)-1]
	if pool.Used() > newShare*budget || last.Held() {
		t.Fatalf("the fleet has taken %d bytes", pool.Used())
	}
	last.View(pool, int64(time.Hour), last.sample())
	last.feed(pool, 100, time.Hour)
	for i := range fleet {
		if fleet[i].Held() {
			fleet[i].Tidy(pool, int64(time.Hour))
		}
	}
	if n := len(last.View(pool, int64(time.Hour), last.sample()).GetPoints()); n != 101 {
		t.Errorf("the one that is viewed has %d points; want 101", n)
	}
	newcomer := &counter{}
	if newcomer.feed(pool, 1, time.Hour); !newcomer.Held() {
		t.Error("idle logs have kept out a new one")
	}
	newcomer.Release(pool)
	for i := range fleet {
		fleet[i].Release(pool)
	}
	if pool.Used() != 0 {
		t.Errorf("%d bytes were never given back", pool.Used())
	}
}

func TestSamplingKeepsToItsShareOfTime(t *testing.T) {
	pool, spent := NewPool(DefaultBytes), time.Duration(0)
	const span = 100 * time.Second
	for now := time.Duration(0); now < span; now += time.Millisecond {
		if pool.hasTime(int64(now)) {
			pool.spend(time.Millisecond, int64(now))
			spent += time.Millisecond
		}
	}
	if want := span/timeShare + burst; spent != want {
		t.Errorf("sampling took %v; want %v", spent, want)
	}
	c := &counter{}
	pool.spend(maxCost, int64(span))
	if c.Record(pool, int64(span), c.sample); c.Held() {
		t.Error("a sample was taken with no time left")
	}
}
