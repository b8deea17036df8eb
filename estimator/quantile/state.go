package quantile

import (
	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/heap"
)

// Size is about the most bytes that it will hold.
func (t *Table) Size() int {
	size := heap.Of[Table](1) + t.knots.size() + sizeOf(t.blocks) + sizeOf(t.window) + sizeOf(t.forgetting) + sizeOf(t.ageing) + sizeOf(t.held)
	if t.blocks != nil {
		size += heap.Of[probe](len(t.blocks.probes))
	}
	return size
}

func sizeOf[T any](part *T) int { return heap.Of[T](indicator(part != nil)) }

// AppendBinary saves the state.
func (t *Table) AppendBinary(b []byte) ([]byte, error) {
	c := codec.Writer(b) // codec.Append would allocate it
	t.code(&c)
	return c.Buffer(), c.Err()
}

// UnmarshalBinary restores a saved state.
func (t *Table) UnmarshalBinary(data []byte) error { return codec.Read(data, t.code) }

func (t *Table) code(c *codec.Codec) {
	version := c.Version(stateVersion)
	c.Count(&t.count)
	t.knots.code(c, version)
	c.Between(1, maxWeight, &t.weight)
	c.NonNegative(&t.squares)
	if len(t.knots.values) == 0 {
		c.Require(t.count == 0 || t.held != nil, "observations have no knots")
	} else {
		c.Require(t.knots.total > 0 && t.squares > 0, "observations have no weight")
	}
	if t.forgetting != nil {
		t.forgetting.code(c)
	}
	if version == 1 {
		t.readVersion1(c)
		return
	}
	t.spread.code(c)
	t.audit.Code(c)
	if t.forgetting != nil {
		t.forgetting.lull.code(c)
	}
	if t.blocks != nil {
		t.blocks.code(c, t.count)
	} else {
		t.window.code(c)
	}
	if t.held != nil {
		t.held.code(c)
	} else if t.ageing != nil {
		t.ageing.code(c)
	}
}

// readVersion1 reads the rest of a state that has no moments, batches or recent extremes.
func (t *Table) readVersion1(c *codec.Codec) {
	c.Require(t.held == nil && t.ageing == nil, "version 1 has no weights by time")
	if t.blocks != nil {
		t.blocks.readVersion1(c, t.count)
	} else {
		t.window.partial = t.count > 0
	}
	if c.Err() == nil {
		t.spread.derive(&t.knots)
	}
}
