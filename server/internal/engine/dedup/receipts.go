package dedup

import (
	"strings"
	"time"

	"github.com/monro/monro/server/internal/engine/record"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/naming"
)

const (
	// MaxKeptOutputs bounds the filter outputs in a writer's receipts, the newest aside.
	MaxKeptOutputs = 1 << 16
	// What each costs beyond its contents.
	writerBytes, receiptBytes, refusalBytes = 192, 112, 48
)

// A writer's receipts are a window on its latest batches.
type writer struct {
	record.Writer
	array    []record.Receipt // of which Receipts is a part
	lastSeen time.Time
}

// size is about how many bytes a writer holds.
func (w *writer) size() int64 { return writerBytes + sizeOf(w.Receipts...) }

func sizeOf(receipts ...record.Receipt) int64 {
	size := 0
	for i := range receipts {
		size += receiptBytes + 8*len(receipts[i].Outputs)
		for _, f := range receipts[i].Refusals {
			size += refusalBytes + len(f.Name) + len(f.Message)
		}
	}
	return int64(size)
}

// stale is how many of the oldest receipts must go, to make way for one with so many outputs.
func (w *writer) stale(acknowledged uint64, outputs int) int {
	stale := max(0, len(w.Receipts)+1-record.MaxReceipts)
	for stale < len(w.Receipts) && w.Receipts[stale].Sequence <= acknowledged {
		stale++
	}
	for i := len(w.Receipts); outputs > 0 && i > stale; i-- {
		if older := len(w.Receipts[i-1].Outputs); older > 0 && outputs+older > MaxKeptOutputs {
			return i
		}
		outputs += len(w.Receipts[i-1].Outputs)
	}
	return stale
}

// push drops the stale receipts, adds one, and returns by how many bytes the writer
// has grown. The window slides along its array, so that it is copied once per lap.
func (w *writer) push(acknowledged uint64, r record.Receipt) (grown int64) {
	stale := w.stale(acknowledged, len(r.Outputs))
	grown = sizeOf(r) - sizeOf(w.Receipts[:stale]...)
	clear(w.Receipts[:stale])
	if w.Receipts = w.Receipts[stale:]; len(w.Receipts) == cap(w.Receipts) {
		if needed := len(w.Receipts) + len(w.Receipts)/2 + 1; len(w.array) < needed || len(w.array) > 4*needed {
			w.array = make([]record.Receipt, needed)
		}
		kept := copy(w.array, w.Receipts)
		clear(w.array[kept:])
		w.Receipts = w.array[:kept]
	}
	w.Mark, w.Receipts = r.Sequence, append(w.Receipts, r)
	return grown
}

// Refuse adds observations to a receipt's refusals, as part of the one before if it can, and returns their reason.
func Refuse(r *record.Receipt, name string, index, count int, cause error) fault.Reason {
	r.Refused += uint32(count)
	name, reason := naming.Clip(name), fault.ReasonOf(cause)
	if n := len(r.Refusals); n > 0 {
		if last := &r.Refusals[n-1]; last.Name == name && last.Reason == reason && int(last.Index+last.Count) == index {
			last.Count += uint32(count)
			return reason
		}
	}
	if len(r.Refusals) < record.MaxRefusals {
		r.Refusals = append(r.Refusals, record.Refusal{Name: strings.Clone(name), Index: uint32(index), Count: uint32(count), Reason: reason, Message: cause.Error()})
	}
	return reason
}
