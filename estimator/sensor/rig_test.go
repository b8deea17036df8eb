package sensor_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/sensor"
)

const (
	day       = 24 * time.Hour
	spacing   = 30 * time.Minute
	perDay    = int(day / spacing)
	lookahead = 6 * time.Hour
	ahead6h   = "ahead_21600s"
)

var start = time.Date(2026, time.March, 2, 0, 0, 0, 0, time.UTC)

// measured is a time that also arrives then.
func measured(at time.Time) estimator.Time {
	return estimator.Time{UnixNano: at.UnixNano(), Measured: true, Arrival: at.UnixNano()}
}

func timeOf(i int) time.Time { return start.Add(time.Duration(i) * spacing) }

// cycle is a daily sine about 20, of amplitude 5.
func cycle(at time.Time) float64 {
	return 20 + 5*math.Sin(2*math.Pi*float64(at.Sub(start))/float64(day))
}

func component(t testing.TB, e estimator.Estimate, label string) estimator.Component {
	i := slices.IndexFunc(e.Components, func(c estimator.Component) bool { return c.Label == label })
	if i < 0 {
		t.Fatalf("there is no component %q", label)
	}
	return e.Components[i]
}

func codes(e estimator.Estimate) (all []estimator.Code) {
	for _, notice := range e.Notices {
		all = append(all, notice.Code)
	}
	return all
}

func wantHealthy(t *testing.T, e estimator.Estimate) {
	t.Helper()
	if e.Status != estimator.Ready || len(e.Notices) > 0 {
		t.Errorf("the status is %v, with %v; want ready, with no notice", e.Status, e.Notices)
	}
}

func observe(t testing.TB, o estimator.Observer, y float64, at estimator.Time) {
	if err := o.Observe([]float64{y}, at); err != nil {
		t.Fatal(err)
	}
}

// A room reads the cycle each half hour, in noise of 0.5, and forecasts six hours ahead.
type room struct {
	*sensor.Sensor
	t     *testing.T
	noise *rand.Rand
	// i counts the half hours.
	i int
}

const roomNoise = 0.5

func newRoom(t *testing.T) *room {
	return &room{Sensor: truth.Must(sensor.New(sensor.Config{Horizons: []time.Duration{lookahead}})), t: t, noise: truth.Rand(t)}
}

func (r *room) reading(at time.Time) float64 { return cycle(at) + roomNoise*r.noise.NormFloat64() }

// send gives a reading in the place of the next one.
func (r *room) send(y float64) {
	observe(r.t, r, y, measured(timeOf(r.i)))
	r.i++
}

func (r *room) onTime(at time.Time, y float64) { observe(r.t, r, y, measured(at)) }

// run passes each reading of some days to deliver. It returns the RMS distance of the forecast
// from the cycle, which for the level is 5, and the share of forecasts that had an interval.
func (r *room) run(days int, deliver func(at time.Time, y float64)) (distance, bounded float64) {
	n := days * perDay
	for range n {
		at := timeOf(r.i)
		deliver(at, r.reading(at))
		r.i++
		ahead := component(r.t, r.Estimate(), ahead6h)
		if distance += math.Pow(*ahead.Value-cycle(at.Add(lookahead)), 2); ahead.Bounded() {
			bounded++
		}
	}
	return math.Sqrt(distance / float64(n)), bounded / float64(n)
}

// wantForecasts fails unless, over some days, the forecast is nearer the cycle than a reading is, and has its interval.
func (r *room) wantForecasts(days int, deliver func(at time.Time, y float64)) {
	r.t.Helper()
	distance, bounded := r.run(days, deliver)
	truth.Between(r.t, "RMS distance of the forecast from the cycle", distance, 0, roomNoise)
	truth.Between(r.t, "share of forecasts with an interval", bounded, 1, 1)
}

// warmRoom has seen three weeks.
func warmRoom(t *testing.T) *room {
	r := newRoom(t)
	for range 21 * perDay {
		r.send(r.reading(timeOf(r.i)))
	}
	return r
}

// A score sums up forecasts.
type score struct{ pairs, squares, bounded, covered, intervalScores float64 }

func (s *score) add(c estimator.Component, y float64) {
	s.pairs++
	miss := y - *c.Value
	if s.squares += miss * miss; !c.Bounded() {
		return
	}
	s.bounded++
	if s.intervalScores += *c.Upper - *c.Lower + 40*max(*c.Lower-y, y-*c.Upper, 0); c.Covers(y) {
		s.covered++
	}
}

func (s score) meanSquare() float64    { return s.squares / s.pairs }
func (s score) coverage() float64      { return s.covered / s.bounded }
func (s score) intervalScore() float64 { return s.intervalScores / s.bounded }
