package root

import (
	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/covariance"
	"github.com/monro/monro/internal/heap"
)

// Size is about the most bytes that it will hold, open trials aside.
func (r *RobbinsMonro) Size() int {
	d := r.Width()
	traces := heap.Of[trace](d) + 3*d*covariance.MomentsSize(2)
	return heap.Of[RobbinsMonro](1) + heap.Of[estimator.Notice](len(r.warnings)) + r.ledgerSize() + r.recursion.Size() + heap.Floats(d) + traces
}

// Size allows for the largest of the stages that this finder can reach.
func (f *finder) Size() int {
	d := f.Width()
	vector, matrix := heap.Floats(d), heap.Floats(d*d)
	blocks := covariance.WindowSize(d)

	first := heap.Of[survey](1) + 6*vector + 2*matrix + heap.Of[station](2*d+1) + 2*(2*d+1)*vector
	last := heap.Of[descent](1) + 8*vector + 4*matrix + blocks
	if d == 1 {
		first = max(heap.Of[bracket](1)+2*covariance.MomentsSize(1), heap.Of[bisection](1))
		last = heap.Of[refinement](1) + blocks
	}
	if f.memory > 0 {
		last = heap.Of[tracker](1) + 8*vector + 2*matrix + heap.Of[gauge](d)
	}
	return heap.Of[finder](1) + heap.Of[bool](d) + f.ledgerSize() + max(first, last)
}

func (l *ledger) ledgerSize() int { return l.Size() + 4*heap.Floats(l.Width()) + l.open.Size() }
