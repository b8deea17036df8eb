package quantile_test

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/monro/monro/estimator/internal/truth"
)

// A storedCase describes the data from which the first release wrote a file in testdata/version1.
type storedCase struct {
	memory, count int
	law           func(p float64) float64
	// tolerance is the error allowed in the standard deviation, as a share. It is absent if this is 0.
	tolerance float64
}

var storedCases = map[string]storedCase{
	"few":        {0, 50, normal, 1e-12},
	"many":       {0, 5000, normal, 0.02},
	"heavy-tail": {0, 100_000, func(p float64) float64 { return math.Pow(p, -0.7) }, 0},
	"memory":     {memory, 5000, normal, 0.2},
}

func (c storedCase) data() []float64 {
	x := int64(1)
	return truth.Draw(c.count, func() float64 {
		x = 48271 * x % math.MaxInt32
		return c.law(float64(x) / math.MaxInt32)
	})
}

func TestAStoredTableGainsOnlySoundFigures(t *testing.T) {
	for name, tc := range storedCases {
		t.Run(name, func(t *testing.T) {
			o, data := table(quantileConfig(tc.memory)), tc.data()
			if err := o.UnmarshalBinary(truth.Must(os.ReadFile(filepath.Join("testdata", "version1", name)))); err != nil {
				t.Fatal(err)
			}
			fresh := truth.Feed(t, table(quantileConfig(tc.memory)), data...)
			e := o.Estimate()
			truth.Near(t, "the count", float64(e.Count), float64(tc.count), 0)
			truth.Near(t, "the median", values(e)[0], values(fresh)[0], 0.01)
			if deviation, has := e.Figures["standard_deviation"]; has || tc.tolerance > 0 {
				truth.Near(t, "the standard deviation over the true one", deviation/stat.StdDev(data, nil), 1, tc.tolerance)
			}
			if _, has := e.Figures["recent_max"]; has {
				t.Error("there is a recent maximum, of readings that were not seen")
			}
			if tc.memory > 0 {
				more := data[:memory+1]
				truth.Near(t, "the recent maximum, a memory later", truth.Feed(t, o, more...).Figures["recent_max"], slices.Max(more), 0)
			}
		})
	}
}
