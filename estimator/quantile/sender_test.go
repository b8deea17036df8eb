package quantile_test

import (
	"testing"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/quantile"
)

var (
	_ estimator.Timely             = (*quantile.Table)(nil)
	_ estimator.TimelyDistribution = (*quantile.Table)(nil)
	_ estimator.Holder             = (*quantile.Table)(nil)
)

// at is a measured time, in seconds from an ordinary date.
func at(seconds float64) estimator.Time {
	return estimator.Time{UnixNano: 1_790_000_000e9 + int64(seconds*1e9), Measured: true}
}

// A sender gives a table readings with times.
type sender struct {
	*quantile.Table
	t   *testing.T
	now float64
}

func newSender(t *testing.T, config quantile.Config) *sender {
	return &sender{Table: truth.Must(quantile.NewTable(config)), t: t}
}

// send observes y now, and lets a gap pass.
func (s *sender) send(y, gap float64) {
	if err := s.Observe([]float64{y}, at(s.now)); err != nil {
		s.t.Fatal(err)
	}
	s.now += gap
}

func (s *sender) steady(n int, gap, value func() float64) {
	for range n {
		s.send(value(), gap())
	}
}

func (s *sender) first() float64 { return values(s.Estimate())[0] }

func always(v float64) func() float64 { return func() float64 { return v } }
