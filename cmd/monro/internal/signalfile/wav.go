package signalfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"

	"github.com/go-audio/audio"
	"github.com/go-audio/riff"
	"github.com/go-audio/wav"
)

// The format tags of WAV files. An extensible file has its real tag further on in its header.
const (
	pcmTag, floatTag, extensibleTag = 1, 3, 0xFFFE
	realTagOffset                   = 24
)

// A Format is how a WAV file stores sound. Full scale is 1 in all of them.
type Format struct {
	Rate, Bits int
	Float      bool
}

func (f Format) fullScale() float64 { return math.Ldexp(1, f.Bits-1) }

// decoder is nil for a format that is not supported. The library itself knows only integers.
func (f Format) decoder() func([]byte) float64 {
	le, scale := binary.LittleEndian, 1/f.fullScale()
	switch f.Rate = 0; f {
	case Format{Bits: 16}:
		return func(b []byte) float64 { return scale * float64(int16(le.Uint16(b))) }
	case Format{Bits: 24}:
		return func(b []byte) float64 { return scale * float64(audio.Int24LETo32(b[:3])) }
	case Format{Bits: 32}:
		return func(b []byte) float64 { return scale * float64(int32(le.Uint32(b))) }
	case Format{Bits: 32, Float: true}:
		return func(b []byte) float64 { return float64(math.Float32frombits(le.Uint32(b))) }
	case Format{Bits: 64, Float: true}:
		return func(b []byte) float64 { return math.Float64frombits(le.Uint64(b)) }
	}
	return nil
}

func readWAV(data []byte, chosen []string) (*Signal, error) {
	file := bytes.NewReader(data)
	d := wav.NewDecoder(file)
	if err := d.FwdToPCM(); err != nil || d.PCMChunk == nil || d.NumChans == 0 || d.SampleRate == 0 {
		return nil, errors.New("it is not a whole WAV file: its header or its sound is missing")
	}
	tag := d.WavAudioFormat
	if tag == extensibleTag {
		tag = realTag(data)
	}
	s := &Signal{Format: Format{Rate: int(d.SampleRate), Bits: int(d.BitDepth), Float: tag == floatTag}}
	decode := s.Format.decoder()
	if decode == nil || tag != pcmTag && tag != floatTag {
		return nil, fmt.Errorf("its samples have format %d and %d bits; want 16-, 24- or 32-bit PCM, or floats", tag, d.BitDepth)
	}
	// A file that was written to a pipe cannot state its length.
	sound := data[len(data)-file.Len():]
	if d.PCMSize > 0 {
		sound = sound[:min(d.PCMSize, len(sound))]
	}
	channels, size := int(d.NumChans), s.Format.Bits/8
	places, err := pickChannels(chosen, channels)
	for _, place := range places {
		s.Names = append(s.Names, fmt.Sprint("channel ", place+1))
	}
	s.Frames = len(sound) / (channels * size)
	s.sample = func(frame, channel int) float64 { return decode(sound[(frame*channels+places[channel])*size:]) }
	return s, err
}

func realTag(data []byte) uint16 {
	parser := riff.New(bytes.NewReader(data))
	for err := parser.ParseHeaders(); err == nil; {
		var chunk *riff.Chunk
		if chunk, err = parser.NextChunk(); err != nil {
			break
		}
		header := make([]byte, realTagOffset+2)
		if chunk.ID != riff.FmtID {
			chunk.Drain()
		} else if _, err = io.ReadFull(chunk, header); err == nil {
			return binary.LittleEndian.Uint16(header[realTagOffset:])
		}
	}
	return extensibleTag
}

func pickChannels(chosen []string, channels int) (places []int, err error) {
	for _, text := range chosen {
		number, err := strconv.Atoi(text)
		if err != nil || number < 1 || number > channels {
			return nil, fmt.Errorf("it has no channel %q; want a number from 1 to %d", text, channels)
		}
		places = append(places, number-1)
	}
	for place := 0; len(chosen) == 0 && place < channels; place++ {
		places = append(places, place)
	}
	return places, nil
}

type wavSink struct {
	*wav.Encoder
	format  Format
	clipped *int
}

func newWAVSink(file io.WriteSeeker, format Format, channels int, clipped *int) wavSink {
	tag := pcmTag
	if format.Float {
		tag, format.Bits = floatTag, 32
	}
	return wavSink{wav.NewEncoder(file, format.Rate, format.Bits, channels, tag), format, clipped}
}

func (s wavSink) write(samples []float64) error {
	buffer := &audio.IntBuffer{Format: &audio.Format{NumChannels: s.NumChans}, Data: make([]int, len(samples))}
	for i, v := range samples {
		if s.format.Float {
			buffer.Data[i] = int(int32(math.Float32bits(float32(v))))
			continue
		}
		full := s.format.fullScale()
		level := math.Round(v * full)
		if level < -full || level >= full {
			*s.clipped++
		}
		buffer.Data[i] = int(min(max(level, -full), full-1))
	}
	return s.Write(buffer)
}
