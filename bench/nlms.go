package main

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/monro/monro/bench/internal/liquid"
	"github.com/monro/monro/estimator/filter"
)

const (
	nlmsStep = 0.5
	// The target is the input, delayed and scaled, and noise.
	echoDelay, echoGain, noiseLevel = 100, 0.5, 0.01
	// A filter that did the work has the echo's weight to within this share, even after two blocks.
	echoTolerance = 0.2
)

func nlmsRates(r *rig) error {
	random := rand.New(rand.NewPCG(seed, 0))
	inputs, targets := make([]float64, poolSize), make([]float64, poolSize)
	for i := range inputs {
		inputs[i] = random.NormFloat64()
	}
	for i := range targets {
		targets[i] = echoGain*inputs[(i+poolSize-echoDelay)%poolSize] + noiseLevel*random.NormFloat64()
	}
	for _, taps := range []int{256, 1024} {
		peer, err := r.liquidSide(taps, singles(inputs), singles(targets))
		if err != nil {
			return err
		}
		ours, err := filterSide(taps, inputs, targets)
		if err != nil {
			return err
		}
		if err := r.interleave(r.duration/2, ours, peer); err != nil {
			return err
		}
		r.table.compare("NLMS samples, "+grouped(taps)+" taps", perSecond, ours, peer, atLeast(4, 8))
	}
	r.table.note("Rounds in process are half as long. liquid-dsp works in 32-bit floats, and monro in 64.")
	return nil
}

func filterSide(taps int, inputs, targets []float64) (*side, error) {
	f, err := filter.New(filter.Config{Taps: taps, Method: filter.NLMS{Step: nlmsStep, Epsilon: filter.DefaultEpsilon}})
	if err != nil {
		return nil, err
	}
	return inProcessSide("monro", func(from, to int) error {
		_, err := f.Filter(inputs[from:to], targets[from:to])
		return err
	}, func() (int, error) {
		estimate := f.Estimate()
		return int(estimate.Count), checkEcho(*estimate.Components[echoDelay].Value)
	}), nil
}

func (r *rig) liquidSide(taps int, inputs, targets []float32) (*side, error) {
	equalizer, err := liquid.New(taps, nlmsStep)
	if err != nil {
		return nil, absentError{err.Error()}
	}
	r.onRelease(equalizer.Close)
	outputs := make([]float32, blockSize)
	var count int
	return inProcessSide("liquid-dsp, eqlms_rrrf", func(from, to int) error {
		count += equalizer.Filter(inputs[from:to], targets[from:to], outputs)
		return nil
	}, func() (int, error) { return count, checkEcho(equalizer.Weight(echoDelay)) }), nil
}

func checkEcho(weight float64) error {
	if math.Abs(weight/echoGain-1) <= echoTolerance {
		return nil
	}
	return fmt.Errorf("the filter gave the echo a weight of %v; want about %v", weight, echoGain)
}

func singles(values []float64) []float32 {
	narrowed := make([]float32, len(values))
	for i, value := range values {
		narrowed[i] = float32(value)
	}
	return narrowed
}
