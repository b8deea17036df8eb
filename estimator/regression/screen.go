package regression

import (
	"fmt"
	"math"
	"slices"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/heap"
)

const (
	// wildRatio is how many times larger than all others in its column a wild value is.
	wildRatio = 1e6
	// firstRows are judged together, since nothing came before them.
	firstRows = 16
	// Among those, at most maxEarlyWild values of a column are wild, on the word
	// of at least minWitnesses others that are not zero.
	maxEarlyWild, minWitnesses = 2, 3
	// wildRun wild rows, each within wildGap rows of the last, are a change of scale.
	wildRun, wildGap = 8, 100
	// noticeRows is how long a row that was set aside is mentioned.
	noticeRows = 10_000
)

// A screen keeps wild rows from a model. One value of 1e20 would outweigh all
// rows to come, and leave a coefficient stuck for good. Refusing such rows would
// not do: a refusal changes nothing, so a true change of scale would be refused for ever.
type screen struct {
	// reach is the largest magnitude passed in each column.
	reach []float64
	// held is the first rows and, after them, the present run of wild ones.
	held []float64
	// aside counts the rows not passed, and latest is the number of the last wild one.
	aside, latest uint64
}

// pass takes row number n, and returns the rows to learn from, end to end and
// valid until the next call. Afresh says that they replace all rows before.
func (s *screen) pass(row []float64, n uint64) (rows []float64, afresh bool) {
	if n <= firstRows {
		if s.hold(row); n == firstRows {
			if kept := s.review(); s.aside > 0 {
				return kept, true
			}
		}
		return row, false
	}
	if n-s.latest > wildGap {
		s.held = s.held[:0]
	}
	if !s.wild(row) {
		s.extend(row)
		return row, false
	}
	s.aside, s.latest = s.aside+1, n
	if s.hold(row); len(s.held) < wildRun*len(row) {
		return nil, false
	}
	rows, s.held = s.held, s.held[:0]
	s.aside -= wildRun
	s.extend(rows)
	return rows, false
}

// first returns all of n rows while they are held, and nothing later.
func (s *screen) first(n uint64) []float64 {
	if n >= firstRows {
		return nil
	}
	return s.held
}

func (s *screen) hold(row []float64) {
	s.held = append(heap.Grow(s.held, len(row), firstRows*len(row)), row...)
}

func (s *screen) wild(row []float64) bool {
	for j, v := range row {
		if s.reach[j] > 0 && math.Abs(v) > wildRatio*s.reach[j] {
			return true
		}
	}
	return false
}

func (s *screen) extend(rows []float64) {
	for row := range slices.Chunk(rows, len(s.reach)) {
		for j, v := range row {
			s.reach[j] = max(s.reach[j], math.Abs(v))
		}
	}
}

// review sets the reach from the first rows, and returns those that are not wild.
func (s *screen) review() (kept []float64) {
	sizes := make([]float64, 0, firstRows)
	for j := range s.reach {
		sizes = sizes[:0]
		for row := range slices.Chunk(s.held, len(s.reach)) {
			if row[j] != 0 {
				sizes = append(sizes, math.Abs(row[j]))
			}
		}
		slices.Sort(sizes)
		for i, size := range sizes {
			if i >= max(minWitnesses, len(sizes)-maxEarlyWild) && size > wildRatio*s.reach[j] {
				break
			}
			s.reach[j] = size
		}
	}
	for row := range slices.Chunk(s.held, len(s.reach)) {
		if s.wild(row) {
			s.aside, s.latest = s.aside+1, firstRows
		} else {
			kept = append(kept, row...)
		}
	}
	s.held = nil
	return kept
}

// report says what has been set aside, after n rows.
func (s *screen) report(e *estimator.Estimate, n uint64) {
	if s.aside == 0 {
		return
	}
	e.Figures["rows_set_aside"] = float64(s.aside)
	if n-s.latest < noticeRows {
		e.Note(SetAside, fmt.Sprintf("The fit leaves out %d of the rows, each for a value over a million times any other in its column. Check the source for glitches or a change of units.", s.aside))
	}
}

func (s *screen) size() int { return heap.Floats(len(s.reach)) + heap.Floats(firstRows*len(s.reach)) }

func (s *screen) code(c *codec.Codec) {
	c.Uint(&s.aside)
	c.Count(&s.latest)
	codec.Resize(c, &s.held, firstRows*len(s.reach))
	c.Require(len(s.held)%len(s.reach) == 0, "a held row is incomplete")
	c.AllWithin(MaxMagnitude, s.held, s.reach)
}
