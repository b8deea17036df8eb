package tuner

import (
	"math"

	"github.com/monro/monro/internal/codec"
)

const (
	// keptRises is the number of neighbouring rises that are remembered per integer parameter.
	keptRises = 4
	riseRate  = 0.25
)

// A rise is half the change in loss when an integer parameter goes up by 1 from a value.
type rise struct{ from, half float64 }

// A lattice keeps integer parameters from drowning the others. The sides of a pair
// always differ in an integer, so its effect on the loss never shrinks as the search
// closes in, and would be noise to every other parameter. The lattice learns these
// effects by normalised least mean squares, and takes them out: a control variate.
type lattice struct {
	rises [][]rise // by parameter; nil if it is not an integer
}

func newLattice(s space) lattice {
	l := lattice{rises: make([][]rise, len(s.axes))}
	for i, a := range s.axes {
		if a.integer {
			l.rises[i] = make([]rise, keptRises)
		}
	}
	return l
}

// crossed visits the rises between the sides in parameter i, unless they are too many to keep.
func (l *lattice) crossed(g *group, i int, visit func(r *rise, sign float64)) {
	gap := g.points[plus][i] - g.points[minus][i]
	if l.rises[i] == nil || !(math.Abs(gap) < keptRises) {
		return
	}
	for n := range int(math.Abs(gap)) {
		from := min(g.points[plus][i], g.points[minus][i]) + float64(n)
		r := &l.rises[i][uint64(int64(from))%keptRises]
		if r.from != from {
			*r = rise{from: from}
		}
		visit(r, math.Copysign(1, gap))
	}
}

// score gives each parameter the pair's difference without the effects of other
// integers, in units of its usual size. It returns the score of the whole difference.
func (l *lattice) score(g *group, s *scale, scores []float64) float64 {
	var explained, count float64
	own := make([]float64, len(scores))
	for i := range scores {
		l.crossed(g, i, func(r *rise, sign float64) {
			own[i] += sign * r.half
			count++
		})
		explained += own[i]
	}
	score := s.score(g.difference() - explained)
	rest := score * s.mean
	with := func(effect float64) float64 {
		if effect == 0 {
			return score
		}
		return clamp((rest+effect)/math.Hypot(s.mean, effect), -maxScore, maxScore)
	}
	for i := range scores {
		scores[i] = with(own[i])
		l.crossed(g, i, func(r *rise, sign float64) { r.half += riseRate * sign * rest / count })
	}
	return with(explained)
}

func (l *lattice) code(c *codec.Codec) {
	for _, rises := range l.rises {
		for i := range rises {
			c.Float(&rises[i].from, &rises[i].half)
		}
	}
}
