package regression

import (
	"math"
	"slices"

	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/heap"
)

const (
	// maxSuspects is a few error codes. More far values than that are a tail, or a move.
	maxSuspects = 8
	// A heavy tail leaves a gap of wideGap ranges in 1% of samples or so, seldom one of codeGap, and next to never one of vastGap.
	wideGap, codeGap, vastGap = 3, 10, 100
	// Up to fewRows rows are rare in any sample, and so is rareShare of them.
	fewRows, rareShare = 8, 0.1
	// A suspect is forgotten after forgottenMemories, and one more for each factor of e in its gap.
	forgottenMemories = 10
)

// A suspect is a value that is far from the others of its column.
type suspect struct {
	column int
	value  float64
	// rows have held it, first in this row, or 0 if that is unknown.
	rows, first uint64
	// latest is how many rows had been watched when it last came.
	latest uint64
	// late says that it was found only after its rows had been learned from.
	late bool
	// mean is that of the kept ones among its rows. The room stays with the slot.
	mean []float64
	kept uint64
}

func (u *suspect) keep(row []float64) {
	u.kept++
	for j, v := range row {
		u.mean[j] = limit(u.mean[j]+(v-u.mean[j])/float64(u.kept), MaxMagnitude)
	}
}

// suspects finds far values, at O(1) a column. Whether they do harm is for a [referee] to say.
type suspects struct {
	memory int
	// n rows have been watched.
	n       uint64
	columns []extent
	list    []suspect
}

func newSuspects(width, memory int) suspects {
	s := suspects{memory: memory, columns: slices.Repeat([]extent{newExtent()}, width), list: make([]suspect, maxSuspects)}
	for i := range s.list {
		s.list[i].mean = make([]float64, width)
	}
	s.list = s.list[:0]
	return s
}

// watch takes a row and its number, and reports whether it holds a suspect.
func (s *suspects) watch(row []float64, number uint64) (suspected bool) {
	// A feature that varies for the first time, as a rare dummy does, may explain any target.
	explained := false
	for j, v := range row {
		x := &s.columns[j]
		switch {
		case x.inside(v):
		case !x.far(v, s.n):
			constant := x.width() == 0
			x.add(v, number)
			explained = explained || constant && x.width() > 0
		case explained && j == len(row)-1:
			x.admit(v)
		default:
			s.sight(j, row, number)
		}
	}
	s.n++
	if len(s.list) == 0 {
		return false
	}
	s.release()
	return s.holdsOne(row)
}

func (s *suspects) holdsOne(row []float64) bool {
	for i := range s.list {
		if u := &s.list[i]; row[u.column] == u.value {
			return true
		}
	}
	return false
}

// sight counts the far value in a column of a row.
func (s *suspects) sight(column int, row []float64, number uint64) {
	var u *suspect
	var neighbours uint64
	for i := range s.list {
		if other := &s.list[i]; other.column == column && other.value == row[column] {
			u = other
		} else if other.column == column && math.Abs(other.value-row[column]) <= s.columns[column].width() {
			neighbours += other.rows
		}
	}
	if neighbours >= fewRows { // a code is one value: this is a second cluster
		s.columns[column].admit(row[column])
		return
	}
	if u == nil {
		if u = s.open(column, row[column], number); u == nil {
			return
		}
	}
	u.rows, u.latest = u.rows+1, s.n
	u.keep(row)
}

// open adds a suspect. If there are too many the least far is admitted, and if that is the new one it returns nil.
func (s *suspects) open(column int, value float64, first uint64) *suspect {
	if len(s.list) == maxSuspects {
		least, gap := -1, s.columns[column].gap(value)
		for i := range s.list {
			if other := s.gap(&s.list[i]); other < gap {
				least, gap = i, other
			}
		}
		if least < 0 {
			s.columns[column].admit(value)
			return nil
		}
		s.admit(least)
	}
	s.list = s.list[:len(s.list)+1]
	u := &s.list[len(s.list)-1]
	*u = suspect{column: column, value: value, first: first, latest: s.n, mean: u.mean}
	clear(u.mean)
	return u
}

// discover adds the suspects that could not be told when they came, and returns the
// widest of their gaps. Early is all rows so far, while those are held.
func (s *suspects) discover(early []float64) (widest float64) {
	for j := range s.columns {
		if off, found := s.columns[j].split(s.n); found {
			if u := s.open(j, off.value, off.first); u != nil {
				u.rows, u.late = off.rows, true
				widest = max(widest, s.gap(u))
				for row := range slices.Chunk(early, len(s.columns)) {
					if row[j] == u.value {
						u.keep(row)
					}
				}
			}
		}
	}
	s.release()
	return widest
}

// release drops the suspects that others have caught up with, that prove common, or that a memory has forgotten.
func (s *suspects) release() {
	for i := len(s.list) - 1; i >= 0; i-- {
		u := &s.list[i]
		gap := s.gap(u)
		// A common value is a code only if it stands well apart from a column of many values.
		distinct := gap >= vastGap || (gap >= wideGap || s.oddlyWhole(u)) && !s.columns[u.column].discrete(s.others(u))
		if gap <= 1 || !distinct && !s.rare(u) {
			s.admit(i)
		} else if s.memory > 0 && float64(s.n-u.latest)/float64(s.memory) > forgottenMemories+math.Log(gap) {
			s.remove(i)
		}
	}
}

// admit makes suspect i an ordinary value of its column.
func (s *suspects) admit(i int) {
	s.columns[s.list[i].column].admit(s.list[i].value)
	s.remove(i)
}

func (s *suspects) remove(i int) {
	last := len(s.list) - 1
	s.list[i], s.list[last] = s.list[last], s.list[i]
	s.list = s.list[:last]
}

func (s *suspects) gap(u *suspect) float64 { return s.columns[u.column].gap(u.value) }

func (s *suspects) widest() (gap float64) {
	for i := range s.list {
		gap = max(gap, s.gap(&s.list[i]))
	}
	return gap
}

// others counts the rows without the suspect.
func (s *suspects) others(u *suspect) uint64 { return s.n - min(u.rows, s.n) }

func (s *suspects) rare(u *suspect) bool {
	return u.rows <= fewRows || float64(u.rows) <= rareShare*float64(s.n)
}

// oddlyWhole reports whether a suspect is a whole number among fractions, as 85 is among temperatures.
func (s *suspects) oddlyWhole(u *suspect) bool {
	return whole(u.value) && s.columns[u.column].fractional()
}

// codelike reports whether a suspect looks like an error code, and not like the end of a heavy tail.
func (s *suspects) codelike(u *suspect) bool {
	return s.gap(u) >= codeGap || u.rows > 1 || s.oddlyWhole(u)
}

// plainCode reports whether a feature's suspect needs no other evidence than a target
// that ignores it. A 0 is never one, since it may well mean "off".
func (s *suspects) plainCode(u *suspect) bool {
	if u.column == len(s.columns)-1 || u.value == 0 || !s.rare(u) || s.columns[u.column].witnesses(s.others(u)) < fewRows {
		return false
	}
	gap := s.gap(u)
	return gap >= wideGap && s.oddlyWhole(u) || gap >= vastGap && (whole(u.value) || u.rows > 1) || gap >= vastGap*vastGap
}

func (s *suspects) size() int {
	return heap.Of[extent](len(s.columns)) + heap.Of[suspect](maxSuspects) + maxSuspects*heap.Floats(len(s.columns))
}

func (s *suspects) code(c *codec.Codec) {
	c.Count(&s.n)
	for j := range s.columns {
		s.columns[j].code(c)
	}
	n := len(s.list)
	codec.Bounded(c, &n, maxSuspects)
	s.list = s.list[:n]
	for i := range s.list {
		u := &s.list[i]
		codec.Bounded(c, &u.column, len(s.columns)-1)
		c.Within(MaxMagnitude, &u.value)
		c.Count(&u.rows, &u.first, &u.latest, &u.kept)
		c.Bool(&u.late)
		c.AllWithin(MaxMagnitude, u.mean)
	}
}
