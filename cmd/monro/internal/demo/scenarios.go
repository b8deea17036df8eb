package demo

import (
	"context"
	"math"
	"math/rand/v2"
	"time"

	"gonum.org/v1/gonum/stat/distuv"
	"google.golang.org/protobuf/types/known/durationpb"

	monro "github.com/monro/monro/clients/go"
	"github.com/monro/monro/internal/pid"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// A scenario is a simulated sensor or plant whose truth is known.
type scenario struct {
	name, about string
	spec        *monrov1.Spec
	// steps is how many observations or trials it takes in all.
	steps int
	// span is the error at which a gauge is at its end.
	span float64
	// step makes observation or trial n, counted from 0.
	step func(ctx context.Context, rig rig, n int) error
	// truth has the values of the first components, after n steps.
	truth func(n int) []float64
	// picks, if there are any, are the components that truth has instead.
	picks []pick
}

// A pick is a component's label, and a caption that is short enough for the screen.
type pick struct{ label, caption string }

// A rig is what a scenario works with.
type rig struct {
	name   string
	client *monro.Client
	writer *monro.Writer
	noise  *rand.Rand
}

func (r rig) observe(values ...float64) error { return r.writer.Observe(r.name, values...) }

// trial asks for a point, and tells what is measured there.
func (r rig) trial(ctx context.Context, measure func(point []float64) float64) error {
	asked, err := r.client.Ask(ctx, &monrov1.AskRequest{Name: r.name})
	if err != nil {
		return err
	}
	trial := asked.GetTrials()[0]
	_, err = r.client.Tell(ctx, r.name, &monrov1.Result{Id: trial.GetId(), Values: []float64{measure(trial.GetPoint())}})
	return err
}

func fixed(truth ...float64) func(int) []float64 { return func(int) []float64 { return truth } }

func scenarios() []scenario {
	return []scenario{weather(), thermometer(), latency(), tank(), canceller(), calibration(), valve(), controller()}
}

func weather() scenario {
	const spacing, horizon, day = 15 * time.Minute, 6 * time.Hour, 24 * time.Hour
	// It ends on a morning, when the forecast is furthest from the level.
	const duration, morning = 20*day + 9*time.Hour, 9 * time.Hour
	start := time.Date(2026, time.January, 1, 0, 0, 0, 0, time.UTC)
	temperature := func(since time.Duration) float64 {
		return 15 + 5*math.Sin(2*math.Pi*(since-morning).Hours()/day.Hours())
	}
	return scenario{
		name: "roof/temp", about: "sensor that learns a daily cycle, and forecasts 6 hours ahead",
		spec:  &monrov1.Spec{Kind: &monrov1.Spec_Sensor{Sensor: &monrov1.SensorSpec{Horizons: []*durationpb.Duration{durationpb.New(horizon)}}}},
		steps: int(duration/spacing) + 1, span: 2,
		picks: []pick{{"level", "now"}, {"ahead_21600s", "in 6 h"}},
		truth: func(n int) []float64 {
			latest := time.Duration(n-1) * spacing
			return []float64{temperature(latest), temperature(latest + horizon)}
		},
		step: func(_ context.Context, r rig, n int) error {
			since := time.Duration(n) * spacing
			return r.writer.ObserveAt(r.name, start.Add(since), temperature(since)+0.2*r.noise.NormFloat64())
		},
	}
}

func thermometer() scenario {
	const temperature = 21.5
	return scenario{
		name: "lab/temp", about: "mean of a noisy thermometer",
		spec:  &monrov1.Spec{Kind: &monrov1.Spec_Mean{Mean: &monrov1.MeanSpec{}}},
		steps: 200_000, span: 0.5, truth: fixed(temperature),
		step: func(_ context.Context, r rig, _ int) error { return r.observe(temperature + 2*r.noise.NormFloat64()) },
	}
}

func latency() scenario {
	milliseconds := distuv.LogNormal{Mu: 3, Sigma: 0.5}
	return scenario{
		name: "api/latency", about: "median and 99th percentile of a long tail",
		spec:  &monrov1.Spec{Kind: &monrov1.Spec_Quantile{Quantile: &monrov1.QuantileSpec{Probabilities: []float64{0.5, 0.99}}}},
		steps: 500_000, span: 5, truth: fixed(milliseconds.Quantile(0.5), milliseconds.Quantile(0.99)),
		step: func(_ context.Context, r rig, _ int) error {
			return r.observe(math.Exp(milliseconds.Mu + milliseconds.Sigma*r.noise.NormFloat64()))
		},
	}
}

func tank() scenario {
	const spikeRate, spike = 0.02, 60
	level := func(n int) float64 { return 50 + 2*math.Sin(float64(n)/4000) }
	return scenario{
		name: "tank/level", about: "tracker of a level that drifts, through noise and spikes",
		spec:  &monrov1.Spec{Kind: &monrov1.Spec_Tracker{Tracker: &monrov1.TrackerSpec{}}},
		steps: 50_000, span: 0.8, truth: func(n int) []float64 { return []float64{level(n)} },
		step: func(_ context.Context, r rig, n int) error {
			reading := level(n) + 2*r.noise.NormFloat64()
			if r.noise.Float64() < spikeRate {
				reading += spike
			}
			return r.observe(reading)
		},
	}
}

func canceller() scenario {
	const direct, delayed = 0.8, -0.3
	var previous float64
	return scenario{
		name: "cabin/noise", about: "filter that learns how engine noise reaches a microphone",
		spec:  &monrov1.Spec{Kind: &monrov1.Spec_Filter{Filter: &monrov1.FilterSpec{Taps: 2, Steady: true}}},
		steps: 20_000, span: 0.4, truth: fixed(direct, delayed),
		step: func(_ context.Context, r rig, n int) error {
			engine, voice := r.noise.NormFloat64(), 0.3*math.Sin(float64(n)/3)
			heard := voice + direct*engine + delayed*previous
			previous = engine
			return r.observe(engine, heard)
		},
	}
}

func calibration() scenario {
	const offset, gain = -1.5, 2.0
	return scenario{
		name: "scale", about: "regression: the offset and gain of a load cell",
		spec:  &monrov1.Spec{Kind: &monrov1.Spec_Regression{Regression: &monrov1.RegressionSpec{Features: []string{"load"}}}},
		steps: 20_000, span: 0.4, truth: fixed(offset, gain),
		step: func(_ context.Context, r rig, _ int) error {
			load := 4 * r.noise.Float64()
			return r.observe(load, offset+gain*load+r.noise.NormFloat64())
		},
	}
}

func valve() scenario {
	const wantedFlow = 6.0
	flow := func(opening float64) float64 { return 3 * math.Sqrt(opening) }
	return scenario{
		name: "pump/valve", about: "root: the opening that gives a flow of 6, by ask and tell",
		spec: &monrov1.Spec{Kind: &monrov1.Spec_Root{Root: &monrov1.RootSpec{
			Parameters: []*monrov1.Parameter{{Name: "open", Start: new(1.0), Min: new(0.0), Max: new(10.0)}},
			Target:     []float64{wantedFlow},
		}}},
		steps: 600, span: 0.8, truth: fixed(4),
		step: func(ctx context.Context, r rig, _ int) error {
			return r.trial(ctx, func(point []float64) float64 { return flow(point[0]) + 0.5*r.noise.NormFloat64() })
		},
	}
}

func controller() scenario {
	var gains []*monrov1.Parameter
	for _, p := range pid.Parameters() {
		gains = append(gains, &monrov1.Parameter{Name: p.Name, Start: p.Start, Min: p.Min, Max: p.Max})
	}
	return scenario{
		name: "oven/pid", about: "tuner: the best gains of a PID controller, in small safe moves",
		spec:  &monrov1.Spec{Kind: &monrov1.Spec_Tuner{Tuner: &monrov1.TunerSpec{Parameters: gains, MaxMove: 0.02}}},
		steps: 1000, span: 1, truth: fixed(pid.Best...),
		step: func(ctx context.Context, r rig, _ int) error {
			return r.trial(ctx, func(gains []float64) float64 { return pid.Loss(gains, r.noise) })
		},
	}
}
