package monro

import (
	"fmt"
	"iter"
	"slices"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// maxKeptRefusals bounds the memory of a writer whose every observation is refused.
const maxKeptRefusals = 100

// A Refusal is one observation that the daemon did not count.
type Refusal struct {
	Name   string
	Values []float64
	// Index is its place, from 0, among the observations of the writer or the call.
	Index   uint64
	Reason  Reason
	Message string
}

// A RefusedError reports observations that were not counted. All the others were.
type RefusedError struct {
	// Count is how many were refused.
	Count uint64
	// Refusals are the first of them, 100 at most.
	Refusals []Refusal
	reasons  []error
}

func (e *RefusedError) Error() string {
	if len(e.Refusals) == 0 {
		return fmt.Sprintf("%d observations were refused", e.Count)
	}
	first := e.Refusals[0]
	text := fmt.Sprintf("observation %d, for %q, was refused: %s", first.Index, first.Name, first.Message)
	if e.Count > 1 {
		text += fmt.Sprintf(" (%d refused in all)", e.Count)
	}
	return text
}

// Unwrap returns each reason once, those of refusals that were not kept too.
func (e *RefusedError) Unwrap() []error { return e.reasons }

// add takes note of count refusals, and keeps as many as there is room for.
func (e *RefusedError) add(count uint32, runs []*monrov1.Refusal, refusals iter.Seq[Refusal]) {
	e.Count += uint64(count)
	for _, run := range runs {
		if reason := error(Reason(run.GetReason())); !slices.Contains(e.reasons, reason) {
			e.reasons = append(e.reasons, reason)
		}
	}
	for r := range refusals {
		if len(e.Refusals) == maxKeptRefusals {
			return
		}
		e.Refusals = append(e.Refusals, r)
	}
}

// refusalsIn matches the daemon's runs of refusals, which come in batch order,
// to the observations of a batch that states its counts and widths.
func refusalsIn(batch *monrov1.ObserveRequest, firstIndex uint64, runs []*monrov1.Refusal) iter.Seq[Refusal] {
	return func(yield func(Refusal) bool) {
		runs, values, index := runs, batch.GetValues(), uint32(0)
		for entry, name := range batch.GetNames() {
			width := batch.GetWidths()[entry]
			for range batch.GetCounts()[entry] {
				for len(runs) > 0 && index >= runs[0].GetIndex()+runs[0].GetCount() {
					runs = runs[1:]
				}
				if len(runs) == 0 {
					return
				}
				if run := runs[0]; index >= run.GetIndex() && !yield(Refusal{
					Name:    name,
					Values:  slices.Clone(values[:width]),
					Index:   firstIndex + uint64(index),
					Reason:  Reason(run.GetReason()),
					Message: run.GetMessage(),
				}) {
					return
				}
				values, index = values[width:], index+1
			}
		}
	}
}
