package main

import (
	"math/rand/v2"
	"os"
	"runtime"
	"time"

	"github.com/DataDog/sketches-go/ddsketch"
	"github.com/influxdata/tdigest"
	"github.com/prometheus/client_golang/prometheus"
	dto "github.com/prometheus/client_model/go"

	"github.com/monro/monro/estimator/quantile"
)

const (
	// poolSize is more values than a branch predictor can learn.
	poolSize = 1 << 18
	// blockSize is the values between two looks at the clock.
	blockSize = 1 << 12

	sketchAccuracy    = 0.01
	digestCompression = 100
	trackingMemory    = 1000
)

// inProcessSide runs work on one block of a pool after another. Its figure is the rate.
func inProcessSide(name string, work func(from, to int) error, counted func() (int, error)) *side {
	var done int
	return &side{
		name: name,
		round: func(length time.Duration) (sample, error) {
			runtime.GC() // of what the side before left
			return timed(os.Getpid(), func() (int, error) {
				before := done
				for start := time.Now(); done == before || time.Since(start) < length; done += blockSize {
					if err := work(done%poolSize, done%poolSize+blockSize); err != nil {
						return 0, err
					}
				}
				return done - before, nil
			})
		},
		check: func() error { return checkCount(counted, done) },
	}
}

// updateSide adds values one at a time. Its figure is the time of an update.
func updateSide(name string, values []float64, add func(float64) error, counted func() (int, error)) *side {
	s := inProcessSide(name, func(from, to int) error {
		for _, value := range values[from:to] {
			if err := add(value); err != nil {
				return err
			}
		}
		return nil
	}, counted)
	rate := s.round
	s.round = func(length time.Duration) (sample, error) {
		result, err := rate(length)
		result.value = 1 / result.value
		return result, err
	}
	return s
}

func tableSide(values []float64, memory int) (*side, error) {
	table, err := quantile.NewTable(quantile.Config{Probabilities: []float64{0.5, 0.9, 0.99}, Memory: memory})
	if err != nil {
		return nil, err
	}
	return updateSide("monro", values, table.Add, func() (int, error) { return int(table.Estimate().Count), nil }), nil
}

func quantileUpdates(r *rig) error {
	values := lognormal(rand.New(rand.NewPCG(seed, 0)), poolSize)
	stationary, err := tableSide(values, 0)
	if err != nil {
		return err
	}
	tracking, err := tableSide(values, trackingMemory)
	if err != nil {
		return err
	}
	// The dense store is the library's fastest.
	sketch, err := ddsketch.LogUnboundedDenseDDSketch(sketchAccuracy)
	if err != nil {
		return err
	}
	digest := tdigest.NewWithCompression(digestCompression)
	// One age bucket, since each further one repeats the work.
	summary := prometheus.NewSummary(prometheus.SummaryOpts{
		Name: "bench", Objectives: map[float64]float64{0.5: 0.05, 0.9: 0.01, 0.99: 0.001}, AgeBuckets: 1,
	})
	sketchSide := updateSide("DDSketch, 1%", values, sketch.Add, func() (int, error) { return int(sketch.GetCount()), nil })
	digestSide := updateSide("InfluxData's t-digest, compression 100", values,
		func(value float64) error { digest.Add(value, 1); return nil },
		func() (int, error) { return int(digest.Count()), nil })
	summarySide := updateSide("Prometheus Summary", values,
		func(value float64) error { summary.Observe(value); return nil },
		func() (int, error) {
			var metric dto.Metric
			err := summary.Write(&metric)
			return int(metric.GetSummary().GetSampleCount()), err
		})
	if err := r.interleave(r.duration/2, stationary, tracking, sketchSide, digestSide, summarySide); err != nil {
		return err
	}
	const title = "Quantile update, stationary"
	r.table.compare(title, seconds, stationary, sketchSide, atMost(1.5, 1))
	r.table.compare("Quantile update, memory 1,000", seconds, tracking, sketchSide, atMost(5, 2))
	r.table.compare(title, seconds, stationary, digestSide, target{})
	r.table.compare(title, seconds, stationary, summarySide, target{})
	return nil
}
