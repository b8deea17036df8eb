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
	// Refusals are the first 100 of them.
	Refusals []Refusal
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

// Unwrap returns the reasons of the refusals that were kept.
func (e *RefusedError) Unwrap() []error {
	var reasons []error
	for _, r := range e.Refusals {
		if !slices.Contains(reasons, error(r.Reason)) {
			reasons = append(reasons, r.Reason)
		}
	}
	return reasons
}

// add takes note of count refusals, and keeps as many as there is room for.
func (e *RefusedError) add(count uint32, refusals iter.Seq[Refusal]) {
	e.Count += uint64(count)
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
