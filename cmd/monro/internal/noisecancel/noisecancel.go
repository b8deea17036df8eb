// Package noisecancel takes out of a recording what a reference predicts, with the daemon's filters.
package noisecancel

import (
	"context"
	"fmt"
	"math"
	"strings"

	monro "github.com/monro/monro/clients/go"
	"github.com/monro/monro/cmd/monro/internal/chart"
	"github.com/monro/monro/cmd/monro/internal/signalfile"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

const (
	// blockValues is about how many inputs go into one call.
	blockValues = 1 << 14
	// curvePoints is the most stretches that the learning curve has, and leastStretch their least length.
	curvePoints, leastStretch = 200, 8
)

// A Job is one recording to clean.
type Job struct {
	Reference, Target *signalfile.Signal
	// Filters names one filter per channel of the target.
	Filters []string
	// Write is given the cleaned frames, with their channels interleaved.
	Write    func(samples []float64) error
	Progress func(frames int)
}

// Check refuses signals that do not line up.
func Check(reference, target *signalfile.Signal) error {
	switch r, t := reference.Format.Rate, target.Format.Rate; {
	case r != t && r != 0 && t != 0:
		return fmt.Errorf("the sample rates differ: the reference has %d Hz and the target %d Hz; resample one of them", r, t)
	case (r == 0 || t == 0) && reference.Frames != target.Frames:
		return fmt.Errorf("the reference has %d samples and the target %d; want as many of each", reference.Frames, target.Frames)
	}
	return nil
}

// A Report is the energy of the target and of what is left of it, by stretch of the recording.
type Report struct {
	job             Job
	stretch         int
	target, cleaned []float64
}

// Run filters the whole target.
func (j Job) Run(ctx context.Context, client *monro.Client) (*Report, error) {
	r := &Report{job: j, stretch: max(j.Target.Frames/curvePoints, leastStretch)}
	stretches := (j.Target.Frames-1)/r.stretch + 1
	r.target, r.cleaned = make([]float64, stretches), make([]float64, stretches)
	block := max(blockValues/len(j.Reference.Names), 1)
	for from := 0; from < j.Target.Frames; from += block {
		cleaned, err := r.filter(ctx, client, from, min(block, j.Target.Frames-from))
		if err == nil {
			err = j.Write(cleaned)
		}
		if err != nil {
			return nil, fmt.Errorf("after %d samples: %w", from, err)
		}
		j.Progress(min(from+block, j.Target.Frames))
	}
	return r, nil
}

func (r *Report) filter(ctx context.Context, client *monro.Client, from, frames int) ([]float64, error) {
	j, references := r.job, len(r.job.Reference.Names)
	inputs, cleaned := make([]float64, frames*references), make([]float64, frames*len(j.Filters))
	for i := range inputs {
		inputs[i] = j.Reference.At(from+i/references, i%references)
	}
	for channel, name := range j.Filters {
		targets := make([]float64, frames)
		for i := range targets {
			targets[i] = j.Target.At(from+i, channel)
		}
		response, err := client.Filter(ctx, name, inputs, targets)
		if err != nil {
			return nil, err
		}
		for i, e := range response.GetErrors() {
			cleaned[i*len(j.Filters)+channel] = e
			r.target[(from+i)/r.stretch] += targets[i] * targets[i]
			r.cleaned[(from+i)/r.stretch] += e * e
		}
	}
	return cleaned, nil
}

// Reduction is how many dB quieter the second half has become. It is 0 for silence.
func (r *Report) Reduction() float64 {
	var target, cleaned float64
	for i := len(r.target) / 2; i < len(r.target); i++ {
		target, cleaned = target+r.target[i], cleaned+r.cleaned[i]
	}
	if target == 0 {
		return 0
	}
	const precision = 1e-32 // of a float's square
	return -decibels(max(cleaned/target, precision))
}

func decibels(power float64) float64 { return 10 * math.Log10(power) }

// Plot draws the learning curve, and the weights of the filters' estimates.
func (r *Report) Plot(path string, estimates []*monrov1.Estimate) error {
	curve := chart.Panel{Title: "Learning curve", XLabel: "samples", YLabel: "power, dB"}
	pace := 1.0
	if rate := r.job.Target.Format.Rate; rate > 0 {
		curve.XLabel, pace = "seconds", 1/float64(rate)
	}
	for colour, energies := range [][]float64{r.cleaned, r.target} {
		line := chart.Line{Label: [...]string{"cleaned", "target"}[colour], Colour: colour}
		for i, energy := range energies {
			frames := min(r.stretch, r.job.Target.Frames-i*r.stretch)
			line.X = append(line.X, pace*(float64(i*r.stretch)+float64(frames)/2))
			line.Y = append(line.Y, decibels(energy/float64(frames*len(r.job.Filters))))
		}
		curve.Lines = append(curve.Lines, line)
	}
	weights := chart.Panel{Title: "Weights at the end", XLabel: "delay, samples", YLabel: "weight"}
	for channel, estimate := range estimates {
		taps := len(estimate.GetComponents()) / len(r.job.Reference.Names)
		for i, reference := range r.job.Reference.Names {
			line := chart.Line{Label: strings.Join([]string{reference, "to", r.job.Target.Names[channel]}, " "), Colour: len(weights.Lines)}
			for delay, c := range estimate.GetComponents()[i*taps:][:taps] {
				line.X, line.Y = append(line.X, float64(delay)), append(line.Y, c.GetValue())
			}
			weights.Lines = append(weights.Lines, line)
		}
	}
	return chart.SavePNG(path, curve, weights)
}
