package regression_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/monro/monro/estimator/internal/iterate"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/regression"
	"github.com/monro/monro/internal/testing/datasets"
)

func relativeError(got, want []float64) (worst float64) {
	for i := range want {
		worst = max(worst, math.Abs(got[i]/want[i]-1))
	}
	return worst
}

func TestNISTCertifiedValues(t *testing.T) {
	for _, name := range []string{"norris", "pontius", "longley"} {
		var set struct {
			X     [][]float64
			Y     []float64
			Beta  []float64 `json:"certified_beta"`
			SE    []float64 `json:"certified_se"`
			Noise float64   `json:"certified_residual_sd"`
		}
		datasets.JSON(t, "golden/nist_"+name+".json", &set)
		for i, y := range set.Y {
			set.X[i] = append(set.X[i], y)
		}
		e := fitted(t, regression.Config{}, set.X).Estimate()
		truth.Between(t, name+" digits", -math.Log10(relativeError(values(e), set.Beta)), 11, math.Inf(1))
		quiet(t, e)
		truth.Near(t, name+" noise", e.Figures["noise"]/set.Noise, 1, 1e-11)
		narrowest := math.Inf(1)
		for i, c := range e.Components {
			narrowest = min(narrowest, (*c.Upper-*c.Value)/(set.SE[i]*iterate.StudentT95(float64(len(set.Y)-len(set.Beta)))))
		}
		truth.Between(t, name+" narrowest interval over the classical", narrowest, 1-1e-9, 1.5)
	}
}

// weightedQR solves least squares as a batch. weigh gives each row's weight and target.
func weightedQR(rows [][]float64, weigh func(i int) (weight, target float64)) []float64 {
	p := len(rows[0])
	x, y := mat.NewDense(len(rows), p, nil), mat.NewVecDense(len(rows), nil)
	for i, row := range rows {
		weight, target := weigh(i)
		root := math.Sqrt(weight)
		x.Set(i, 0, root)
		for j, v := range row[:p-1] {
			x.Set(i, j+1, root*v)
		}
		y.SetVec(i, root*target)
	}
	var b mat.VecDense
	if err := b.SolveVec(x, y); err != nil { // by QR, since x is tall
		panic(err)
	}
	return b.RawVector().Data
}

func batchLinear(rows [][]float64) []float64 {
	return weightedQR(rows, func(i int) (float64, float64) { return 1, rows[i][len(rows[i])-1] })
}

func batchLogistic(rows [][]float64) []float64 {
	b := make([]float64, len(rows[0]))
	for range 10 {
		b = weightedQR(rows, func(i int) (float64, float64) {
			odds := dot(b, rows[i])
			p := 1 / (1 + math.Exp(-odds))
			return p * (1 - p), odds + (rows[i][len(b)-1]-p)/(p*(1-p))
		})
	}
	return b
}

func TestPowerPlantAgreesWithBatchQR(t *testing.T) {
	rows := table(t, "data/reg_power_plant.csv", "ambient_temp", "exhaust_vacuum", "ambient_pressure", "humidity", "power_mw")
	batch := batchLinear(rows)
	for _, name := range []string{"linear", "linear memory", "linear sgd"} {
		quietThroughout(t, methods[name], rows)
	}
	truth.Between(t, "relative error", relativeError(values(fitted(t, regression.Config{}, rows).Estimate()), batch), 0, 1e-9)
	loss := func(b []float64) (sum float64) {
		for _, row := range rows {
			sum += math.Pow(row[4]-dot(b, row), 2)
		}
		return sum
	}
	truth.Between(t, "SGD's squared error over the least", loss(values(fitted(t, methods["linear sgd"], rows).Estimate()))/loss(batch), 1, 1.01)
}

func TestRedWineIsNearTheBatchOptimum(t *testing.T) {
	rows := table(t, "data/logit_wine_red.csv", "fixed_acidity", "volatile_acidity", "citric_acid", "sugar", "chlorides",
		"free_so2", "total_so2", "density", "ph", "sulphates", "alcohol", "good")
	loss := func(b []float64) (sum float64) {
		for _, row := range rows {
			sum += math.Log1p(math.Exp((1 - 2*row[11]) * dot(b, row)))
		}
		return sum
	}
	for name, most := range map[string]float64{"logistic": 1.01, "logistic sgd": 1.05} {
		quietThroughout(t, methods[name], rows)
		truth.Between(t, name+" loss over the least", loss(values(fitted(t, methods[name], rows).Estimate()))/loss(batchLogistic(rows)), 1, most)
	}
}

func TestMemoryIsExponentialWeightingWhileAllFeaturesVary(t *testing.T) {
	const memory, n = 200, 5000
	rows := newWorld(truth.Rand(t), false, 0, 1, 2, -3).rows(n)
	want := weightedQR(rows, func(i int) (float64, float64) { return math.Pow(1-2.0/(memory+1), float64(n-i)), rows[i][2] })
	truth.Between(t, "relative error", relativeError(values(fitted(t, regression.Config{Memory: memory}, rows).Estimate()), want), 0, 1e-9)
}
