package forecast

import (
	"math"

	"github.com/monro/monro/estimator/internal/running"
	"github.com/monro/monro/estimator/tracker"
	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/heap"
)

// Size is the most bytes that it will hold.
func (f *Forecaster) Size() int {
	return heap.Of[Forecaster](1) + f.cycles.size() + heap.Of[horizon](len(f.horizons))
}

// Code saves or restores the state.
func (f *Forecaster) Code(c *codec.Codec) {
	c.Bool(&f.interrupted)
	f.timeline.code(c)
	codeOutlook(c, &f.outlook)
	f.surprise.code(c)
	f.episode.code(c)
	f.leaps.code(c)
	if f.recent.code(c); !f.started() {
		return
	}
	f.cycles.code(c)
	f.next.code(c)
	f.awaited.code(c)
	for i := range f.horizons {
		f.horizons[i].code(c)
	}
}

func codeOutlook(c *codec.Codec, o *tracker.Outlook) {
	c.Count(&o.Learnt)
	c.Within(maxValue, &o.Reading, &o.Level, &o.Next)
	c.Bool(&o.NonNegative)
	unbounded := math.IsInf(o.HalfWidth, 1)
	if c.Bool(&unbounded); unbounded {
		o.HalfWidth = math.Inf(1)
	} else {
		c.Between(0, maxValue, &o.HalfWidth)
	}
}

// codeSizes visits means of what is never negative, nor over limit.
func codeSizes(c *codec.Codec, limit float64, means ...*running.Mean) {
	for _, m := range means {
		c.Count(&m.Count)
		c.Between(0, limit, &m.Value)
	}
}
