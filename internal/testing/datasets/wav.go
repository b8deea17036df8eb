package datasets

import (
	"os"
	"testing"

	"github.com/go-audio/wav"
)

// WAV reads a mono file of 16-bit PCM, such as "data/speech_aew_a0001.wav". Full scale is 1.
func WAV(t testing.TB, name string) (samples []float64, rate int) {
	t.Helper()
	file, err := os.Open(Path(t, name))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	pcm, err := wav.NewDecoder(file).FullPCMBuffer()
	if err != nil {
		t.Fatal(err)
	}
	if pcm.Format.NumChannels != 1 || pcm.SourceBitDepth != 16 {
		t.Fatalf("%s has %d channels of %d bits; want 1 of 16", name, pcm.Format.NumChannels, pcm.SourceBitDepth)
	}
	samples = make([]float64, len(pcm.Data))
	for i, v := range pcm.Data {
		samples[i] = float64(v) / (1 << 15)
	}
	return samples, pcm.Format.SampleRate
}
