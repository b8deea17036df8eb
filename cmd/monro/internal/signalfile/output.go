package signalfile

import (
	"bufio"
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/monro/monro/cmd/monro/internal/atomicfile"
	"github.com/monro/monro/cmd/monro/internal/render"
)

type sink interface {
	write(samples []float64) error
	Close() error
}

// An Output is a signal being written. It takes the place of an older file only when it is whole.
type Output struct {
	// Clipped counts the samples that were beyond the format's full scale.
	Clipped int
	file    *atomicfile.File
	sink    sink
}

// Create begins a WAV file in the given format if path ends in .wav, and otherwise a CSV file.
func Create(path string, format Format, channels int) (*Output, error) {
	sound := strings.EqualFold(filepath.Ext(path), ".wav")
	if sound && format.Rate == 0 {
		return nil, fmt.Errorf("%s: a table has no sample rate for a WAV file; write a .csv file", path)
	}
	file, err := atomicfile.Create(path)
	if err != nil {
		return nil, err
	}
	o := &Output{file: file}
	if sound {
		o.sink = newWAVSink(file, format, channels, &o.Clipped)
	} else {
		o.sink = newTableSink(bufio.NewWriter(file), channels)
	}
	return o, nil
}

// Write appends whole frames, with their channels interleaved.
func (o *Output) Write(samples []float64) error { return o.sink.write(samples) }

// Commit completes the file.
func (o *Output) Commit() error {
	if err := o.sink.Close(); err != nil {
		return errors.Join(err, o.Close())
	}
	return o.file.Commit()
}

// Close drops a file that has not been committed.
func (o *Output) Close() error { return o.file.Close() }

type tableSink struct {
	text     *bufio.Writer
	channels int
}

func newTableSink(text *bufio.Writer, channels int) tableSink {
	heading := []string{"cleaned"}
	for channel := 2; channel <= channels; channel++ {
		heading = append(heading, fmt.Sprint("cleaned", channel))
	}
	fmt.Fprintln(text, strings.Join(heading, ","))
	return tableSink{text, channels}
}

// write leaves errors to Close, for which the buffer keeps the first.
func (s tableSink) write(samples []float64) error {
	for i, v := range samples {
		end := ","
		if (i+1)%s.channels == 0 {
			end = "\n"
		}
		fmt.Fprint(s.text, render.Exact(v), end)
	}
	return nil
}

func (s tableSink) Close() error { return s.text.Flush() }
