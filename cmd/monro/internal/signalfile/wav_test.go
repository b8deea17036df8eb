package signalfile

import (
	"encoding/binary"
	"strings"
	"testing"
)

// extensible spells out a stereo file as ffmpeg and sox write them, with a chunk before the sound.
func extensible(tag, bits uint16, sound any) []byte {
	file := []byte("RIFF\xff\xff\xff\xffWAVEfmt ")
	for _, field := range []any{
		uint32(40), uint16(extensibleTag), uint16(2), uint32(48000), uint32(12000) * uint32(bits), bits / 4, bits,
		uint16(22), bits, uint32(3), tag, [14]byte{},
		[]byte("fact"), uint32(4), uint32(1), []byte("data"), uint32(binary.Size(sound)), sound,
	} {
		file, _ = binary.Append(file, binary.LittleEndian, field)
	}
	return file
}

func TestEncodingsOfOneFrame(t *testing.T) {
	for _, file := range [][]byte{
		extensible(pcmTag, 16, []int16{1 << 13, -1 << 14}),
		extensible(pcmTag, 24, []byte{0, 0, 0x20, 0, 0, 0xC0}),
		extensible(pcmTag, 32, []int32{1 << 29, -1 << 30}),
		extensible(floatTag, 32, []float32{0.25, -0.5}),
		extensible(floatTag, 64, []float64{0.25, -0.5}),
	} {
		signal, err := readWAV(file, []string{"2", "1"})
		if err != nil || signal.Frames != 1 || signal.At(0, 0) != -0.5 || signal.At(0, 1) != 0.25 {
			t.Errorf("got %+v, %v", signal, err)
		}
		for cut := range file {
			if signal, err := readWAV(file[:cut], nil); err == nil && signal.check() == nil {
				t.Errorf("the first %d bytes were taken for a signal", cut)
			}
		}
	}
	const muLawTag = 7
	if _, err := readWAV(extensible(muLawTag, 16, []int16{1, 2}), nil); err == nil || !strings.Contains(err.Error(), "format 7") {
		t.Errorf("got %v", err)
	}
}
