// Package track reads and writes sampled signals, as WAV files or tables.
package track

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"os"

	"github.com/monro/monro/cmd/monro/internal/readings"
)

// A Track is a signal of one or more channels.
type Track struct {
	// Names label the channels.
	Names  []string
	Frames int
	// Format is zero for a table.
	Format Format
	sample func(frame, channel int) float64
}

// At returns a sample. Past its end a track is silent.
func (t *Track) At(frame, channel int) float64 {
	if frame >= t.Frames {
		return 0
	}
	return t.sample(frame, channel)
}

// Read loads a file, with the given channels: columns by name, or those of a WAV
// file by number. The default is all channels of a WAV file, or a table's only column.
func Read(path string, channels []string) (*Track, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	read := readTable
	if bytes.HasPrefix(data, []byte("RIFF")) {
		read = readWAV
	}
	t, err := read(data, channels)
	if err == nil {
		err = t.check()
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return t, nil
}

func (t *Track) check() error {
	if t.Frames == 0 {
		return errors.New("it has no samples")
	}
	for frame := range t.Frames {
		for channel := range t.Names {
			if v := t.sample(frame, channel); math.IsNaN(v) || math.IsInf(v, 0) {
				return fmt.Errorf("sample %d is %v; want finite numbers", frame+1, v)
			}
		}
	}
	return nil
}

func readTable(data []byte, columns []string) (*Track, error) {
	t := &Track{Names: columns}
	if len(columns) == 0 {
		t.Names = []string{"the column"}
	}
	var values []float64
	t.sample = func(frame, channel int) float64 { return values[frame*len(t.Names)+channel] }
	for rows := readings.NewReader(bytes.NewReader(data), readings.Options{Width: len(t.Names), Columns: columns}); ; t.Frames++ {
		row, err := rows.Read()
		switch {
		case rows.Notes().Missing > 0:
			return nil, fmt.Errorf("sample %d has no value; fill it in, since skipping it would shift the rest", t.Frames+1)
		case errors.Is(err, io.EOF):
			return t, nil
		case err != nil:
			return nil, err
		}
		values = append(values, row.Values...)
	}
}
