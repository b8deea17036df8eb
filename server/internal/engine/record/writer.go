package record

import (
	"math"

	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/server/internal/fault"
)

// How many receipts a writer's record can hold, and how many refusals a receipt.
const (
	MaxReceipts = 256
	MaxRefusals = 1000
)

// A Writer is what a shard stores of one sender.
type Writer struct {
	// Mark is the highest sequence that has been applied.
	Mark     uint64
	Receipts []Receipt // in order of sequence
}

// A Receipt is the answer to one batch, as far as it concerned one shard.
type Receipt struct {
	Sequence uint64
	// Hash is of the whole batch.
	Hash              uint64
	Accepted, Refused uint32
	Refusals          []Refusal
	// Outputs are a filter's.
	Outputs []float64
}

// A Refusal is Count observations in a row that were not counted, from place Index of their batch.
type Refusal struct {
	Name         string
	Index, Count uint32
	Reason       fault.Reason
	Message      string
}

// Append adds the record.
func (w *Writer) Append(buffer []byte) ([]byte, error) { return seal(buffer, w.code) }

// Parse undoes Append.
func (w *Writer) Parse(value []byte) error { return open(value, w.code) }

func (w *Writer) code(c *codec.Codec, _ version) {
	c.Uint(&w.Mark)
	codec.Resize(c, &w.Receipts, MaxReceipts)
	for i := range w.Receipts {
		w.Receipts[i].code(c)
	}
}

func (r *Receipt) code(c *codec.Codec) {
	c.Uint(&r.Sequence)
	c.Uint(&r.Hash)
	codec.Bounded(c, &r.Accepted, math.MaxUint32)
	codec.Bounded(c, &r.Refused, math.MaxUint32)
	codec.Resize(c, &r.Refusals, MaxRefusals)
	for i := range r.Refusals {
		f := &r.Refusals[i]
		c.String(&f.Name)
		codec.Bounded(c, &f.Index, math.MaxUint32)
		codec.Bounded(c, &f.Count, math.MaxUint32)
		codec.Bounded(c, &f.Reason, math.MaxInt32)
		c.String(&f.Message)
	}
	c.FloatSlice(&r.Outputs, math.MaxInt)
}
