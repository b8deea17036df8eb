package main

import (
	"math"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/monro/monro/cmd/monro/internal/signalfile"
	"github.com/monro/monro/cmd/monro/internal/tabular/observations"
	"github.com/monro/monro/internal/testing/daemontest"
	"github.com/monro/monro/internal/testing/datasets"
)

func writeSound(t *testing.T, format signalfile.Format, channels ...[]float64) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "sound.wav")
	var samples []float64
	for frame := range channels[0] {
		for _, channel := range channels {
			samples = append(samples, channel[frame])
		}
	}
	out, err := signalfile.Create(path, format, len(channels))
	if err != nil || out.Write(samples) != nil || out.Commit() != nil || out.Clipped > 0 {
		t.Fatalf("cannot write the sound: %v", err)
	}
	return path
}

// throughRoom is noise after a random path that dies away, scaled to the given norm.
func throughRoom(rng *rand.Rand, noise []float64, norm float64) []float64 {
	const taps = 256
	heard := make([]float64, len(noise))
	for delay := range taps {
		floats.AddScaled(heard[delay:], rng.NormFloat64()*math.Exp(-4*float64(delay)/taps), noise[:len(noise)-delay])
	}
	return floats.ScaleTo(heard, norm/floats.Norm(heard, 2), heard)
}

func TestFilterLowersTheNoiseUnderSpeech(t *testing.T) {
	t.Parallel()
	speech, rate := datasets.WAV(t, "data/speech_aew_a0001.wav")
	floats.Scale(0.5/floats.Norm(speech, math.Inf(1)), speech)
	rng := rand.New(rand.NewPCG(1951, 0))
	for _, format := range []signalfile.Format{{Rate: rate, Bits: 16}, {Rate: rate, Bits: 24}, {Rate: rate, Bits: 32, Float: true}} {
		source := make([]float64, len(speech))
		for i := range source {
			source[i] = 0.1 * rng.NormFloat64()
		}
		var noisy [][]float64
		for range 1 + format.Bits/8%2 { // 24 bits are in stereo
			noisy = append(noisy, floats.AddTo(make([]float64, len(speech)), speech, throughRoom(rng, source, floats.Norm(speech, 2))))
		}
		out := filepath.Join(t.TempDir(), "clean.wav")
		if output, err := exec.Command(daemontest.Binary(t), "filter", "--taps", "256", "--steady", "--out", out,
			"--reference", writeSound(t, format, source), "--target", writeSound(t, format, noisy...)).CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, output)
		}
		cleaned, err := signalfile.Read(t.Context(), out, observations.Options{})
		if err != nil || cleaned.Format != format || cleaned.Frames != len(speech) || len(cleaned.Names) != len(noisy) {
			t.Fatalf("got %+v, %v; want the target's format and length", cleaned, err)
		}
		for channel := range noisy {
			var before, after float64
			for i := len(speech) / 2; i < len(speech); i++ {
				noise, left := noisy[channel][i]-speech[i], cleaned.At(i, channel)-speech[i]
				before, after = before+noise*noise, after+left*left
			}
			reduction := 10 * math.Log10(before/after)
			if t.Logf("%+v: the noise falls by %.1f dB", format, reduction); !(reduction >= 12) {
				t.Error("want 12 or more")
			}
		}
	}
}

func TestFilterRefusesUnequalSampleRates(t *testing.T) {
	t.Parallel()
	at := func(rate int) string {
		return writeSound(t, signalfile.Format{Rate: rate, Bits: 16}, make([]float64, 9))
	}
	output, err := exec.Command(daemontest.Binary(t), "filter", "--reference", at(8000), "--target", at(44100)).CombinedOutput()
	if err == nil || !strings.Contains(string(output), "8000 Hz and the target 44100 Hz") {
		t.Errorf("got %v: %s", err, output)
	}
}
