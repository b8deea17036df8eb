package tuner

import (
	"cmp"

	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/heap"
)

// A window holds the latest few values, oldest first.
type window []float64

func (w *window) add(v float64, size int) {
	if len(*w) >= size {
		*w = append((*w)[:0], (*w)[1:]...)
	}
	*w = append(heap.Grow(*w, 1, size), v)
}

func (w *window) code(c *codec.Codec, size int) { c.FloatSlice((*[]float64)(w), size) }

// rank places a value among them, from -1 (below all) to 1.
func (w *window) rank(v float64) (rank float64) {
	for _, other := range *w {
		rank += float64(cmp.Compare(v, other)) / float64(len(*w))
	}
	return rank
}
