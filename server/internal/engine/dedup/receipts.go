package dedup

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/monro/monro/server/internal/engine/record"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/naming"
)

const (
	// MaxKeptOutputs bounds the filter outputs in a writer's receipts, the newest aside.
	MaxKeptOutputs = 1 << 16
	// unacknowledgedReceipts is how many a writer keeps that never says what it has had, once memory is short.
	unacknowledgedReceipts = 16
	// What each costs beyond its contents.
	writerBytes, receiptBytes, refusalBytes = 256, 112, 48
)

// A writer's receipts are a window on its latest batches.
type writer struct {
	record.Writer
	array    []record.Receipt // of which Receipts is a part
	lastSeen time.Time
	// bytes is about how many it holds, and holding has been charged for them.
	bytes   int64
	holding *holding
	key     string
	owner   naming.Owner
	// namesake is the next with the same id and another owner, or nil.
	namesake *writer
}

// of is the one that has an owner, of a writer and its namesakes. Both may be nil.
func (w *writer) of(owner naming.Owner) *writer {
	for w != nil && w.owner != owner {
		w = w.namesake
	}
	return w
}

// receipt is nil if none is kept for the sequence.
func (w *writer) receipt(sequence uint64) *record.Receipt {
	if sequence > w.Mark {
		return nil
	}
	i, found := slices.BinarySearchFunc(w.Receipts, sequence, func(r record.Receipt, sequence uint64) int { return cmp.Compare(r.Sequence, sequence) })
	if !found {
		return nil
	}
	return &w.Receipts[i]
}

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

func (w *writer) dropOldest(receipts int) {
	w.bytes -= sizeOf(w.Receipts[:receipts]...)
	clear(w.Receipts[:receipts])
	w.Receipts = w.Receipts[receipts:]
}

// push drops the stale receipts, and adds one. The window slides along its array, so that it is copied once per lap.
func (w *writer) push(acknowledged uint64, r record.Receipt) {
	if w.dropOldest(w.stale(acknowledged, len(r.Outputs))); len(w.Receipts) == cap(w.Receipts) {
		if needed := len(w.Receipts) + len(w.Receipts)/2 + 1; len(w.array) < needed || len(w.array) > 4*needed {
			w.array = make([]record.Receipt, needed)
		}
		kept := copy(w.array, w.Receipts)
		clear(w.array[kept:])
		w.Receipts = w.array[:kept]
	}
	w.Mark, w.Receipts, w.bytes = r.Sequence, append(w.Receipts, r), w.bytes+sizeOf(r)
}

// abridge keeps only a receipt's first refusal. Its counts stay whole.
func abridge(r *record.Receipt) { r.Refusals = []record.Refusal{r.Refusals[0]} }

// abridge does that to the older receipts, until the writer is within so many bytes.
func (w *writer) abridge(bytes int64) {
	for i := 0; i < len(w.Receipts)-1 && w.bytes > bytes; i++ {
		if r := &w.Receipts[i]; len(r.Refusals) > 1 {
			w.bytes -= sizeOf(*r)
			abridge(r)
			w.bytes += sizeOf(*r)
		}
	}
}

// shed brings a writer towards so many bytes, by giving up what a resend needs least. A resend whose receipt has gone is
// refused, never counted. The newest receipt goes only if the memory is full, and it alone is too large for its outputs.
func (w *writer) shed(bytes int64, acknowledges, full bool) {
	for w.abridge(bytes); w.bytes > bytes && len(w.Receipts) > 0; w.dropOldest(1) {
		hasOutputs := slices.ContainsFunc(w.Receipts, func(r record.Receipt) bool { return len(r.Outputs) > 0 })
		if len(w.Receipts) == 1 && !full || !hasOutputs && (acknowledges || len(w.Receipts) <= unacknowledgedReceipts) {
			return
		}
	}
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
