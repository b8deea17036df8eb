package kinds

import (
	"fmt"
	"runtime"
	"slices"
	"strings"
	"testing"

	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/filter"
	"github.com/monro/monro/estimator/mean"
	"github.com/monro/monro/estimator/quantile"
	"github.com/monro/monro/estimator/regression"
	"github.com/monro/monro/estimator/sa"
	"github.com/monro/monro/estimator/sensor"
	"github.com/monro/monro/internal/testing/estimatortest"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/fault"
)

// list is a JSON array of n items, each a format of its number.
func list(n int, format string) string {
	items := make([]string, n)
	for i := range items {
		items[i] = fmt.Sprintf(format, i)
	}
	return "[" + strings.Join(items, ",") + "]"
}

func mustBuild(t testing.TB, spec *monrov1.Spec) estimator.Estimator {
	t.Helper()
	built, _, err := Build(spec)
	if err != nil {
		t.Fatal(err)
	}
	return built
}

func largestSpecs() map[string]string {
	probabilities := list(quantile.MaxProbabilities, "0.%02d5")
	features := list(regression.MaxFeatures, `"%d"`)
	parameters := list(sa.MaxParameters, `{"name": "%d", "min": -9, "max": 9}`)
	const schedule = `"schedule": {"gain": 0.1, "adaptation": "ADAPTATION_KESTEN"}, "momentum": {"decay": 0.5}`
	return map[string]string{
		"sensor":        `{"sensor": {"probabilities": ` + probabilities + `, "horizons": ` + list(sensor.MaxHorizons, `"%d.5s"`) + `}}`,
		"mean":          fmt.Sprintf(`{"mean": {"width": %d, "schedule": {"gain": 1}}}`, mean.MaxWidth),
		"table":         `{"quantile": {"probabilities": ` + probabilities + `}}`,
		"compact":       `{"quantile": {"compact": {}, "probabilities": ` + probabilities + `}}`,
		"guarded":       fmt.Sprintf(`{"filter": {"taps": %d}}`, filter.MaxWeights),
		"directional":   `{"filter": {"taps": 32}}`,
		"rls":           `{"filter": {"taps": 512, "rls": {}}}`,
		"projection":    `{"filter": {"taps": 4096, "affineProjection": {"step": 0.5, "order": 32}}}`,
		"linear":        `{"regression": {"features": ` + features + `}}`,
		"logistic":      `{"regression": {"logistic": true, "features": ` + features + `}}`,
		"sgd":           `{"regression": {"sgd": {}, "features": ` + list(regression.MaxSGDFeatures, `"%d"`) + `}}`,
		"root":          `{"root": {"parameters": ` + parameters + `}}`,
		"drifting root": `{"root": {"memory": 200, "parameters": ` + parameters + `}}`,
		"robbins_monro": `{"root": {"robbinsMonro": {` + schedule + `}, "parameters": ` + parameters + `}}`,
		"tuner":         `{"tuner": {"parameters": ` + strings.ReplaceAll(parameters, "}", `, "integer": true}`) + `}}`,
		"spall":         `{"tuner": {"spall": {"probe": 1, ` + schedule + `}, "parameters": ` + parameters + `}}`,
	}
}

func TestSizeHoldsAtTheLargestSpecs(t *testing.T) {
	if testing.Short() {
		t.Skip("feeds models of several megabytes")
	}
	for name, text := range largestSpecs() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			spec := parse(t, text)
			t.Log(mustBuild(t, spec).Size(), "bytes")
			estimatortest.CheckSize(t, func() estimator.Estimator { return mustBuild(t, spec) })
		})
	}
}

func allocatedBy(f func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

// littleMemory is far less than a byte for each item of an absurd spec.
const littleMemory = 64 << 10

func TestAbsurdSizesAreRefusedBeforeAnythingIsAllocated(t *testing.T) {
	const million = 1_000_000
	specs := map[*monrov1.Spec]string{}
	for text, field := range map[string]string{
		`{"mean": {"width": 4000000000}}`:                                                   "mean.width",
		`{"filter": {"taps": 4000000000}}`:                                                  "filter.taps",
		`{"filter": {"taps": 1, "channels": 4000000000}}`:                                   "filter.channels",
		`{"filter": {"taps": 4000000000, "channels": 4000000000}}`:                          "filter.taps",
		`{"filter": {"taps": 16384, "channels": 16384}}`:                                    "filter.channels",
		`{"filter": {"taps": 16384, "rls": {}}}`:                                            "filter.taps x channels",
		`{"filter": {"taps": 16384, "affineProjection": {"step": 1, "order": 4000000000}}}`: "filter.affine_projection.order",
		`{"regression": {"features": ["a"], "sgd": {"batchSize": 4000000000}}}`:             "regression.sgd.batch_size",
	} {
		specs[parse(t, text)] = field
	}
	names, numbers, many := make([]string, million), make([]float64, million), make([]*monrov1.Parameter, million)
	for i := range million {
		names[i], numbers[i] = fmt.Sprint(i), (float64(i)+0.5)/million
		many[i] = &monrov1.Parameter{Name: names[i]}
	}
	lengthen := func(text, field string, change func(*monrov1.Spec)) {
		spec := parse(t, text)
		change(spec)
		specs[spec] = field
	}
	for _, method := range []string{`{}`, `{"compact": {}}`} {
		lengthen(`{"quantile": `+method+`}`, "quantile.probabilities", func(s *monrov1.Spec) { s.GetQuantile().Probabilities = numbers })
	}
	for _, method := range []string{`{}`, `{"logistic": true}`, `{"sgd": {}}`} {
		lengthen(`{"regression": `+method+`}`, "regression.features", func(s *monrov1.Spec) { s.GetRegression().Features = names })
	}
	for _, method := range []string{`{}`, `{"robbinsMonro": {"schedule": {"gain": 1}}}`} {
		lengthen(`{"root": `+method+`}`, "root.parameters", func(s *monrov1.Spec) { s.GetRoot().Parameters = many })
	}
	for _, method := range []string{`{}`, `{"spall": {"schedule": {"gain": 1}, "probe": 1}}`} {
		lengthen(`{"tuner": `+method+`}`, "tuner.parameters", func(s *monrov1.Spec) { s.GetTuner().Parameters = many })
	}
	horizons := slices.Repeat([]*durationpb.Duration{{Seconds: 1}}, million)
	lengthen(`{"sensor": {}}`, "sensor.horizons", func(s *monrov1.Spec) { s.GetSensor().Horizons = horizons })
	lengthen(`{"sensor": {}}`, "sensor.probabilities", func(s *monrov1.Spec) { s.GetSensor().Probabilities = numbers })
	huge := strings.Repeat("x", million)
	lengthen(`{"filter": {"taps": 1}}`, "filter.initial_weights", func(s *monrov1.Spec) { s.GetFilter().InitialWeights = numbers })
	lengthen(`{"root": {"parameters": [{"name": "x"}]}}`, "root.target", func(s *monrov1.Spec) { s.GetRoot().Target = numbers })
	lengthen(`{"root": {"parameters": [{}]}}`, "root.parameters[0].name", func(s *monrov1.Spec) { s.GetRoot().Parameters[0].Name = huge })
	lengthen(`{"regression": {}}`, "regression.features[0]", func(s *monrov1.Spec) { s.GetRegression().Features = []string{huge} })

	for spec, field := range specs {
		var err error
		if bytes := allocatedBy(func() { _, _, err = Build(spec) }); bytes > littleMemory {
			t.Errorf("%s: the refusal took %d bytes", field, bytes)
		}
		if fault.ReasonOf(err) != fault.InvalidSpec || !strings.Contains(err.Error(), field+" is") {
			t.Errorf("%s: got %.200v", field, err)
		}
	}
}

// A memory or a burn-in is only a rate or a count, so there is no reason to refuse a long one.
func TestLongMemoriesCostNothing(t *testing.T) {
	const x = `"parameters": [{"name": "x", "min": 0, "max": 1}]`
	for _, text := range []string{
		`{"mean": {"averaging": {"mode": "MODE_EXPONENTIAL", "memory": N, "burnIn": N}}}`,
		`{"tracker": {"halfLife": N}}`,
		`{"quantile": {"memory": N}}`,
		`{"quantile": {"memory": N, "compact": {}}}`,
		`{"regression": {"features": ["a"], "memory": N}}`,
		`{"regression": {"features": ["a"], "memory": N, "logistic": true}}`,
		`{"root": {` + x + `, "memory": N}}`,
		`{"tuner": {` + x + `, "memory": N}}`,
	} {
		spec := parse(t, strings.ReplaceAll(text, ": N", ": 4000000000"))
		var size int
		if bytes := allocatedBy(func() { size = mustBuild(t, spec).Size() }); bytes > littleMemory || size > littleMemory {
			t.Errorf("%s: took %d bytes, and may grow to %d", text, bytes, size)
		}
	}
}
