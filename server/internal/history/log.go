package history

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

const (
	// Each of a log's two lists starts with room for leastPoints, and doubles up to maxPoints.
	leastPoints, maxPoints    = 8, 128
	maxComponents, maxFigures = 12, 8
	// componentNumbers are the value, the last iterate and the ends of the interval.
	componentNumbers = 4
	// What each costs besides its numbers.
	logBytes, pointBytes = 512, 48
	leastLogBytes        = logBytes + 2*leastPoints*(pointBytes+8*(componentNumbers+maxFigures))
)

// A log has two lists. One spans the estimator's whole life at even steps of its count: when
// it is full, every other point goes and the step doubles. The other has the latest seconds.
type log struct {
	whole, recent   []point
	capacity        int
	stride          int64
	labels, figures []string
	bytes           int64
	updated, viewed int64
}

type point struct {
	count uint64
	time  int64
	// numbers has the components' and then the figures. NaN stands for what does not exist.
	numbers []float64
}

func emptyLog(sample Sample) *log {
	l := &log{capacity: leastPoints, stride: 1}
	for _, c := range sample.Components[:min(len(sample.Components), maxComponents)] {
		l.labels = append(l.labels, c.Label)
	}
	l.bytes = logBytes + l.pointsBytes()
	return l
}

// newLog returns nil if there is no room.
func newLog(pool *Pool, sample Sample, share float64) *log {
	if l := emptyLog(sample); pool.take(l.bytes, share) {
		return l
	}
	return nil
}

func (l *log) pointsBytes() int64 {
	return int64(2 * l.capacity * (pointBytes + 8*(componentNumbers*len(l.labels)+maxFigures)))
}

func (l *log) watched(now int64) bool {
	return l != nil && l.viewed != 0 && now-l.viewed < int64(attention)
}

// full reports whether a list has no room for a point, and can get none.
func (l *log) full(list []point, pool *Pool, share float64) bool {
	if len(list) == l.capacity && l.capacity < maxPoints && pool.take(l.pointsBytes(), share) {
		l.bytes, l.capacity = l.bytes+l.pointsBytes(), 2*l.capacity
	}
	return len(list) == l.capacity
}

// addWhole returns the observations until the next point.
func (l *log) addWhole(pool *Pool, sample Sample, share float64) int64 {
	if l.full(l.whole, pool, share) {
		half := len(l.whole) / 2
		for i := range half {
			l.whole[i] = l.whole[2*i]
		}
		l.whole, l.stride = slices.Delete(l.whole, half, len(l.whole)), max(1, int64(sample.Count-l.whole[0].count)/int64(half))
	}
	l.whole = append(l.whole, l.pack(sample))
	return l.stride
}

func (l *log) addRecent(pool *Pool, sample Sample, share float64) {
	if l.full(l.recent, pool, share) {
		l.recent = slices.Delete(l.recent, 0, 1)
	}
	l.recent = append(l.recent, l.pack(sample))
}

func (l *log) pack(sample Sample) point {
	for _, name := range slices.Sorted(maps.Keys(sample.Figures)) {
		if len(l.figures) < maxFigures && !slices.Contains(l.figures, name) {
			l.figures = append(l.figures, name)
		}
	}
	numbers := slices.Repeat([]float64{math.NaN()}, componentNumbers*len(l.labels)+len(l.figures))
	for i, c := range sample.Components[:min(len(sample.Components), len(l.labels))] {
		for j, x := range [componentNumbers]*float64{c.Value, c.Last, c.Lower, c.Upper} {
			if x != nil {
				numbers[componentNumbers*i+j] = *x
			}
		}
	}
	for i, name := range l.figures {
		if x, exists := sample.Figures[name]; exists {
			numbers[componentNumbers*len(l.labels)+i] = x
		}
	}
	return point{sample.Count, sample.Time, numbers}
}

// show shares the points' numbers, which never change.
func (l *log) show(present Sample) *monrov1.History {
	history := &monrov1.History{}
	if present.Count == 0 {
		return history
	}
	points := slices.Concat([]point{l.pack(present)}, l.whole, l.recent)
	slices.SortStableFunc(points, func(a, b point) int { return cmp.Compare(a.count, b.count) })
	for _, p := range slices.CompactFunc(points, func(a, b point) bool { return a.count == b.count }) {
		shown := &monrov1.HistoryPoint{Count: p.count, Time: timestamppb.New(time.Unix(0, p.time)), Figures: map[string]float64{}}
		for i, label := range l.labels {
			x := p.numbers[componentNumbers*i:]
			shown.Components = append(shown.Components, &monrov1.Component{Label: label, Value: known(&x[0]), Last: known(&x[1]), Lower: known(&x[2]), Upper: known(&x[3])})
		}
		for i, x := range p.numbers[componentNumbers*len(l.labels):] {
			if !math.IsNaN(x) {
				shown.Figures[l.figures[i]] = x
			}
		}
		history.Points = append(history.Points, shown)
	}
	return history
}

func known(x *float64) *float64 {
	if math.IsNaN(*x) {
		return nil
	}
	return x
}
