// Package signalfile reads and writes sampled signals, as WAV files or tables.
package signalfile

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/monro/monro/cmd/monro/internal/tabular/observations"
)

// A Signal is the samples of one or more channels.
type Signal struct {
	// Names label the channels.
	Names  []string
	Frames int
	// Format is zero for a table.
	Format Format
	sample func(frame, channel int) float64
}

// At returns a sample. Past its end a signal is silent.
func (s *Signal) At(frame, channel int) float64 {
	if frame >= s.Frames {
		return 0
	}
	return s.sample(frame, channel)
}

// Read loads a file. The options' columns are its channels, by number for a WAV
// file. The default is all channels of a WAV file, or a table's only column.
func Read(ctx context.Context, path string, options observations.Options) (*Signal, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var s *Signal
	switch {
	case bytes.HasPrefix(data, []byte("RIFF")):
		s, err = readWAV(data, options.Columns)
	case IsOtherSound(path):
		err = errors.New("the only sound that can be read is WAV; convert it first")
	default:
		s, err = readTable(ctx, data, options)
	}
	if err == nil {
		err = s.check()
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return s, nil
}

// IsOtherSound reports whether a file is named as sound in another format than WAV.
func IsOtherSound(path string) bool {
	return slices.Contains([]string{".aac", ".aif", ".aiff", ".flac", ".m4a", ".mp3", ".ogg", ".opus", ".wma"}, strings.ToLower(filepath.Ext(path)))
}

func (s *Signal) check() error {
	if s.Frames == 0 {
		return errors.New("it has no samples")
	}
	for frame := range s.Frames {
		for channel := range s.Names {
			if v := s.sample(frame, channel); math.IsNaN(v) || math.IsInf(v, 0) {
				return fmt.Errorf("sample %d is %v; want finite numbers", frame+1, v)
			}
		}
	}
	return nil
}

func readTable(ctx context.Context, data []byte, options observations.Options) (*Signal, error) {
	s := &Signal{Names: options.Columns}
	if len(s.Names) == 0 {
		s.Names = []string{"the column"}
	}
	options.Width = len(s.Names)
	var values []float64
	s.sample = func(frame, channel int) float64 { return values[frame*len(s.Names)+channel] }
	for rows := observations.NewReader(ctx, io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data))), options); ; s.Frames++ {
		row, err := rows.Read()
		switch notes := rows.Notes(); {
		case notes.Missing > 0:
			return nil, fmt.Errorf("line %d: sample %d has no value; fill it in, since skipping it would shift the rest", notes.FirstMissing, s.Frames+1)
		case errors.Is(err, io.EOF):
			return s, nil
		case err != nil:
			return nil, err
		}
		values = append(values, row.Observations[0].Values...)
	}
}
