package estimatortest

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/monro/monro/estimator"
)

// checkBatches: filtering in chunks of any size is observing one by one.
func checkBatches(s subject) error {
	if _, ok := s.build().(estimator.Filter); !ok {
		return nil
	}
	for _, from := range streams {
		if err := s.compareChunkings(from); err != nil {
			return fmt.Errorf("%s input: %w", from.name, err)
		}
	}
	return nil
}

func (s subject) compareChunkings(from stream) error {
	observed := s.start()
	var inputs, targets, want []float64
	for _, next := range s.script(from, shortScript) {
		if observed.feed(next.values, estimator.Time{}, 0) == nil {
			inputs, targets = append(inputs, next.values[:s.width-1]...), append(targets, next.values[s.width-1])
		}
	}
	for _, sizes := range [][]int{{1}, {shortScript}, {3, 0, 64, 1, 17}} {
		r := s.start()
		got, err := s.filterInChunks(r.Estimator.(estimator.Filter), inputs, targets, sizes)
		if want == nil {
			want = got
		}
		switch {
		case err != nil:
			return fmt.Errorf("in chunks of %v: %w", sizes, err)
		case len(got) != len(targets) || !allFinite(got):
			return fmt.Errorf("in chunks of %v, outputs are missing or not finite", sizes)
		case !identical(got, want):
			return fmt.Errorf("the outputs in chunks of %v differ from those one by one", sizes)
		case !bytes.Equal(r.state(), observed.state()):
			return fmt.Errorf("the state after chunks of %v differs from that after observing", sizes)
		}
	}
	return nil
}

// filterInChunks offers each chunk first in forms that must be refused whole.
func (s subject) filterInChunks(f estimator.Filter, inputs, targets []float64, sizes []int) (outputs []float64, err error) {
	per := s.width - 1
	for i := 0; len(targets) > 0; i++ {
		n := min(sizes[i%len(sizes)], len(targets))
		in, wanted := slices.Clone(inputs[:n*per]), slices.Clone(targets[:n])
		for _, bad := range [][2][]float64{
			{in, slices.Concat(wanted, []float64{1})},
			{slices.Concat(in, make([]float64, per)), slices.Concat(wanted, []float64{math.NaN()})},
			{slices.Concat(in, slices.Repeat([]float64{math.Inf(1)}, per)), slices.Concat(wanted, []float64{1})},
		} {
			if _, err := f.Filter(bad[0], bad[1]); err == nil {
				return nil, errors.New("a ragged chunk, or one that is not finite, is accepted")
			}
		}
		got, err := f.Filter(in, wanted)
		if err != nil {
			return nil, err
		}
		if !identical(in, inputs[:n*per]) || !identical(wanted, targets[:n]) {
			return nil, errors.New("the inputs or targets were changed")
		}
		outputs, inputs, targets = append(outputs, got...), inputs[n*per:], targets[n:]
	}
	return outputs, nil
}
