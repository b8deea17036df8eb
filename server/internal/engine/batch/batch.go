// Package batch reads the columns of a batch of observations, and puts its answer together from those of its parts.
package batch

import (
	"cmp"
	"slices"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/dedup"
	"github.com/monro/monro/server/internal/engine/record"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/naming"
)

// A Part is those names of a batch that one node owns. Its receipts are those that the
// whole batch would have left, so a resend is known however the names have moved.
type Part struct {
	*monrov1.ObserveRequest
	// Hash is that of the whole batch, or nil if the part is the whole.
	Hash *uint64
	// Places has, for each name, the place of its first observation in the whole batch. It is nil if the part is the whole.
	Places []uint32
}

// ID is that of the whole batch.
func (p Part) ID() (dedup.BatchID, error) {
	id := dedup.BatchID{Writer: p.GetWriter(), Sequence: p.GetSequence(), Acknowledged: p.GetAcknowledged()}
	if p.Hash != nil {
		id.Hash = *p.Hash
	} else if id.Writer != "" {
		id.Hash = record.HashBatch(p.ObserveRequest)
	}
	return id, id.Check()
}

// CheckColumns checks what can be checked without the estimators.
func CheckColumns(req *monrov1.ObserveRequest) error {
	names := len(req.GetNames())
	switch {
	case names == 0:
		return fault.MalformedBatch.Errorf("the batch has no names")
	case len(req.GetValues()) == 0:
		return fault.MalformedBatch.Errorf("the batch has no values")
	case len(req.GetCounts()) != 0 && len(req.GetCounts()) != names:
		return fault.MalformedBatch.Errorf("the batch has %d names but %d counts; want one count per name, or none", names, len(req.GetCounts()))
	case len(req.GetWidths()) != 0 && len(req.GetWidths()) != names:
		return fault.MalformedBatch.Errorf("the batch has %d names but %d widths; want one width per name, or none", names, len(req.GetWidths()))
	case len(req.GetStates()) != 0 && len(req.GetStates()) != names:
		return fault.MalformedBatch.Errorf("the batch has %d names but %d states; want one per name, or none", names, len(req.GetStates()))
	case slices.Contains(req.GetWidths(), 0):
		return fault.MalformedBatch.Errorf("the batch has a width of 0; an observation has at least one value")
	case req.GetOnlyNewer() && req.GetSkipRepeats():
		return fault.MalformedBatch.Errorf("the batch has both only_newer and skip_repeats; want one of them, or neither")
	}
	return nil
}

// A Span is where a name's observations are in a batch. Index counts observations, and Offset values.
type Span struct{ Index, Offset, Count, Width int }

// LayOut places each name's observations among a batch's values. There is a span for each name, which
// must have the width of its estimator or template, or 0 if it has neither.
func LayOut(b *monrov1.ObserveRequest, spans []Span) error {
	// Counted in floats, which no counts and widths can overflow.
	var known, unknown float64 // values of known width; observations of unknown width
	unknownName, unknownNames := "", 0
	for i := range spans {
		span := &spans[i]
		if len(b.Widths) > 0 {
			span.Width = int(b.Widths[i])
		}
		span.Count = count(b, i, span.Width)
		known += float64(span.Count) * float64(span.Width)
		if span.Width == 0 && span.Count > 0 {
			if unknown += float64(span.Count); unknownNames == 0 || b.Names[i] != unknownName {
				unknownName, unknownNames = b.Names[i], unknownNames+1
			}
		}
	}
	left := float64(len(b.Values)) - known
	if left < unknown || unknown == 0 && left != 0 {
		return ragged(b, spans, known+unknown)
	}
	// Names that do not exist share what is left, if there is only one way to share it.
	if left != unknown && (unknownNames > 1 || int(left)%int(unknown) != 0) {
		return fault.MalformedBatch.Errorf("no estimator is named %q, so the values cannot be told apart; create it, or state the widths", naming.Clip(unknownName))
	}
	index, offset := 0, 0
	for i := range spans {
		span := &spans[i]
		if span.Width == 0 && span.Count > 0 {
			span.Width = int(left / unknown)
		}
		span.Index, span.Offset = index, offset
		index, offset = index+span.Count, offset+span.Count*span.Width
	}
	if len(b.Times) != 0 && len(b.Times) != index {
		return fault.MalformedBatch.Errorf("the batch has %d observations but %d times; want one time per observation, or none", index, len(b.Times))
	}
	return nil
}

func count(b *monrov1.ObserveRequest, i, width int) int {
	switch {
	case len(b.Counts) > 0:
		return int(b.Counts[i])
	case len(b.Names) > 1:
		return 1
	case width > 0:
		return len(b.Values) / width
	case len(b.Times) > 0:
		return len(b.Times)
	}
	return len(b.Values)
}

func ragged(b *monrov1.ObserveRequest, spans []Span, wanted float64) error {
	if len(spans) == 1 && len(b.Counts) == 0 && spans[0].Width > 0 {
		return fault.MalformedBatch.Errorf("the batch has %d values, but an observation of %q is %d; want a multiple of that", len(b.Values), naming.Clip(b.Names[0]), spans[0].Width)
	}
	return fault.MalformedBatch.Errorf("the batch has %d values, but its names, counts and widths call for %.0f", len(b.Values), wanted)
}

// AddReceipt adds the answer for some of a batch's names to the answer for the whole. [SortRefusals] must follow.
func AddReceipt(whole *monrov1.ObserveResponse, part *record.Receipt) {
	whole.Accepted, whole.Refused = whole.GetAccepted()+part.Accepted, whole.GetRefused()+part.Refused
	for _, r := range part.Refusals {
		whole.Refusals = append(whole.Refusals, &monrov1.Refusal{Name: r.Name, Index: r.Index, Count: r.Count, Reason: r.Reason.API(), Message: r.Message})
	}
}

// AddAnswer adds a node's answer for its part to the answer for the whole.
func AddAnswer(whole, part *monrov1.ObserveResponse) {
	whole.Accepted, whole.Refused = whole.GetAccepted()+part.GetAccepted(), whole.GetRefused()+part.GetRefused()
	whole.Refusals, whole.Duplicate = append(whole.Refusals, part.GetRefusals()...), whole.GetDuplicate() && part.GetDuplicate()
	SortRefusals(whole)
}

// SortRefusals puts an answer's refusals in batch order, and keeps as many as one may list.
func SortRefusals(response *monrov1.ObserveResponse) {
	slices.SortFunc(response.Refusals, func(a, b *monrov1.Refusal) int { return cmp.Compare(a.GetIndex(), b.GetIndex()) })
	response.Refusals = response.Refusals[:min(len(response.Refusals), record.MaxRefusals)]
}
