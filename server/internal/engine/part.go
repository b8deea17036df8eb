package engine

import (
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/record"
)

// A Part is those names of a batch that one node owns. Its receipts are those that the
// whole batch would have left, so a resend is known however the shards have moved.
type Part struct {
	*monrov1.ObserveRequest
	// Hash is that of the whole batch, or nil if the part is the whole.
	Hash *uint64
	// Places has, for each name, the place of its first observation in the whole batch.
	Places []uint32
}

// A Span is where a name's observations are in a batch.
type Span struct{ Index, Offset, Count, Width int }

// CheckBatch refuses what is malformed whatever its estimators are, and returns the hash of a batch that has a writer.
func CheckBatch(req *monrov1.ObserveRequest) (hash uint64, err error) {
	if _, err = identify(req); err == nil {
		err = checkColumns(req)
	}
	if err == nil && req.GetWriter() != "" {
		hash = record.HashBatch(req)
	}
	return hash, err
}

// LayOut places the names of a batch among its values, given what [Engine.Survey] said of their widths.
func LayOut(req *monrov1.ObserveRequest, widths []uint32) ([]Span, error) {
	b := batches.Get().(*batch)
	defer b.free()
	b.ObserveRequest = req
	for _, width := range widths {
		b.runs = append(b.runs, run{Span: Span{Width: int(width)}})
	}
	if err := b.layOut(); err != nil {
		return nil, err
	}
	spans := make([]Span, len(b.runs))
	for i := range spans {
		spans[i] = b.runs[i].Span
	}
	return spans, nil
}

// Survey is the half of a submission that changes nothing. It needs only the part's names and id.
func (e *Engine) Survey(part Part) (widths []uint32, duplicate bool, err error) {
	in, err := e.newIngest(part)
	if err != nil {
		return nil, false, err
	}
	defer in.free()
	if err := e.checkLease(); err != nil {
		return nil, false, err
	}
	if err := in.resolveAll(e.epoch.Load()); err != nil {
		return nil, false, err
	}
	widths = make([]uint32, len(in.runs))
	for i := range widths {
		widths[i] = uint32(in.runs[i].Width)
	}
	return widths, in.response.GetDuplicate(), nil
}
