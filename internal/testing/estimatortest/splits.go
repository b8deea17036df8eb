package estimatortest

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/monro/monro/estimator"
)

// checkSplits: batches of any size count what observing one by one does, and stop at the same refusal.
func checkSplits(s subject) error {
	if _, ok := s.build().(estimator.BatchObserver); !ok {
		return nil
	}
	for _, from := range streams {
		var steps []step
		for _, next := range s.script(from, shortScript) {
			steps = append(steps, next)
		}
		for _, sizes := range [][]int{{shortScript}, {3, 0, 64, 1, 17, 250}} {
			if err := s.compareSplit(steps, sizes); err != nil {
				return fmt.Errorf("%s input in batches of %v: %w", from.name, sizes, err)
			}
		}
	}
	return nil
}

func (s subject) compareSplit(steps []step, sizes []int) error {
	single, batched := s.start(), s.start()
	for i := 0; len(steps) > 0; i++ {
		n, at := min(sizes[i%len(sizes)], len(steps)), steps[0].at
		var values []float64
		for _, next := range steps[:n] {
			values = append(values, next.values...)
		}
		steps = steps[n:]
		// Most batches end in a bad or partial observation, and every other one goes on after it.
		bad := s.badObservations(i % s.width)
		values = slices.Concat(values, bad[i%len(bad)].values, s.filled(1)[:i%2*s.width])

		want, refusal := observeEach(single.Estimator.(estimator.Observer), values, at)
		given := slices.Clone(values)
		got, err := batched.Estimator.(estimator.BatchObserver).ObserveBatch(given, at)
		switch {
		case got != want || fmt.Sprint(err) != fmt.Sprint(refusal):
			return fmt.Errorf("batch %d counts %d with the error %s; want %d and %s", i, got, fmt.Sprint(err), want, fmt.Sprint(refusal))
		case !identical(given, values):
			return fmt.Errorf("the values of batch %d were changed", i)
		case !bytes.Equal(batched.state(), single.state()):
			return fmt.Errorf("the state after batch %d differs from that after observing", i)
		}
	}
	return nil
}

func observeEach(o estimator.Observer, values []float64, at estimator.Time) (counted int, err error) {
	for row := range slices.Chunk(values, o.Width()) {
		if err := o.Observe(row, at); err != nil {
			return counted, err
		}
		counted++
	}
	return counted, nil
}
