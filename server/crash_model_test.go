package server_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"google.golang.org/protobuf/encoding/protojson"

	"github.com/monro/monro/estimator"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/kinds"
)

// A twin is the model of one name: the library's estimator, fed directly, and never saved or restored.
type twin struct {
	name   string
	family *family // nil if no pattern matches the name
	life
	spec   *monrov1.Spec
	model  estimator.Estimator // nil while the name does not exist
	clock  int64
	backup *backup
	// These are the server's choice. Former is of a life that has ended.
	incarnation, former uint64
	// unnumbered says that a life has begun by a call whose answer has no incarnation.
	unnumbered bool
}

// A life is what a backup holds of a twin.
type life struct {
	example string
	// madeBy is the pattern of the template that made it, or empty.
	madeBy string
	// steps are all that the model has been given.
	steps  []func(estimator.Estimator)
	open   []*twinTrial
	series series
}

func (l life) clone() life {
	l.steps, l.open = slices.Clone(l.steps), slices.Clone(l.open)
	l.series.counted, l.series.late = slices.Clone(l.series.counted), slices.Clone(l.series.late)
	return l
}

type twinTrial struct {
	estimator.Trial
	serverID string
}

// adopt gives the actor a name, whose first life is as the example.
func (a *actor) adopt(example string) {
	a.twins = append(a.twins, &twin{name: fmt.Sprint(a.id, "/", len(a.twins)), life: life{example: example}})
}

// begin starts a new life.
func (w *twin) begin() {
	w.spec, w.life = &monrov1.Spec{}, life{example: w.example}
	err := protojson.Unmarshal([]byte(w.example), w.spec)
	if err == nil {
		w.model, _, err = kinds.Build(w.spec)
	}
	if err != nil {
		panic(err)
	}
}

func (w *twin) exists() bool { return w.model != nil }

// give takes a step with a twin's model, and keeps it so that an import can take it again.
func give[Model, Result any](w *twin, step func(Model) Result) Result {
	w.steps = append(w.steps, func(model estimator.Estimator) { step(model.(Model)) })
	return step(w.model.(Model))
}

// An outcome is the two results of a step.
type outcome[T any] struct {
	value T
	err   error
}

func outcomeOf[T any](value T, err error) outcome[T] { return outcome[T]{value, err} }

func (w *twin) observe(values []float64, at estimator.Time) (accepted bool) {
	_, observes := w.model.(estimator.Observer)
	return observes && give(w, func(model estimator.Observer) error { return model.Observe(values, at) }) == nil
}

func (w *twin) width() int {
	switch {
	case w.exists():
		return w.model.Width()
	case w.family.hasTemplate():
		return w.family.sample.width()
	}
	return 1
}

// needsTimes says that the time of arrival, which the model cannot know, would sway the estimate.
func (w *twin) needsTimes() bool {
	return w.spec.GetSensor() != nil || w.spec.GetTracker().GetHalfLifeDuration() != nil || movesWithTime(w.spec)
}

// movesWithTime says that the estimate depends on when it is read.
func movesWithTime(spec *monrov1.Spec) bool {
	return spec.GetReadings().GetHeld() || spec.GetQuantile().GetMemoryDuration() != nil
}

func (w *twin) observation(rng *rand.Rand) []float64 {
	values := normals(rng, w.width())
	if w.spec.GetRegression().GetLogistic() {
		values[len(values)-1] = float64(rng.IntN(2))
	}
	return values
}

func normals(rng *rand.Rand, n int) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = rng.NormFloat64()
	}
	return values
}

// picture is empty for a name that does not exist.
func (w *twin) picture() string {
	if w.model == nil {
		return ""
	}
	e := w.model.Estimate()
	estimate := &monrov1.Estimate{Count: e.Count, Phase: e.Phase, Figures: e.Figures, OpenTrials: new(uint32(len(w.open)))}
	for _, c := range e.Components {
		estimate.Components = append(estimate.Components, &monrov1.Component{Label: c.Label, Value: c.Value, Last: c.Last, Lower: c.Lower, Upper: c.Upper, Figures: c.Figures})
	}
	freezer, ok := w.model.(estimator.Freezer)
	return pictureOf(&monrov1.Estimator{Spec: w.spec, Template: w.madeBy, Frozen: ok && freezer.Frozen()}, estimate)
}

// pictureOf shows all that does not depend on the server's clock, with every digit.
func pictureOf(described *monrov1.Estimator, e *monrov1.Estimate) string {
	if movesWithTime(described.GetSpec()) {
		return fmt.Sprint("count ", e.GetCount(), ", invalid ", e.GetFigures()["invalid"], " ", described.GetSpec(), " ", described.GetTemplate())
	}
	var b strings.Builder
	fmt.Fprint(&b, "count ", e.GetCount(), ", open ", e.GetOpenTrials(), ", frozen ", described.GetFrozen(), ", ", e.GetPhase(), e.GetFigures())
	for _, c := range e.GetComponents() {
		fmt.Fprint(&b, " ", c.GetLabel(), ":", c.GetValue(), c.GetLast(), c.GetLower(), c.GetUpper(), c.GetFigures())
	}
	return fmt.Sprint(&b, " ", described.GetSpec(), " ", described.GetTemplate())
}
