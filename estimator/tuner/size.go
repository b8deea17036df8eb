package tuner

import (
	"math/rand/v2"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/heap"
)

// Size is about the most bytes that it will hold, open trials aside. Each of those may keep a group.
func (t *Tuner) Size() int {
	d := len(t.space.axes)
	size := heap.Of[Tuner](1) + heap.Of[rand.Rand](1) + heap.Of[estimator.Notice](len(t.warnings)) + heap.Of[axis](d)
	for _, a := range t.space.axes {
		size += heap.Of[byte](len(a.name))
	}
	refuge := heap.Floats(d)
	return size + refuge + heap.Floats(centreWindow) + t.open.Size() + groupsSize(d) + t.method.size()
}

// groupsSize allows for the newest group, which may have no trial open.
func groupsSize(d int) int {
	return heap.Of[*group](heap.Spare) + heap.Of[group](1) + heap.Floats((slots+2)*d)
}

func (m *spsa) size() int {
	d := len(m.x)
	size := heap.Of[spsa](1) + 3*heap.Floats(d) + heap.Matrix(d, d) + heap.Of[[]rise](d)
	for _, rises := range m.lattice.rises {
		size += heap.Of[rise](len(rises))
	}
	return size + heap.Floats(scaleWindow) + heap.Floats(levelWindow) + heap.Floats(firstPairs)
}

func (m *differences) size() int {
	return heap.Of[differences](1) + 3*heap.Floats(len(m.descent)) + heap.Floats(scaleWindow) + m.recursion.Size()
}
