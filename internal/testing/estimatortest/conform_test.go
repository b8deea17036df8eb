package estimatortest

import (
	"encoding/binary"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/trials"
)

// A toy smooths the last of its values. It is sound but for its named fault.
type toy struct {
	fault  string
	width  int
	count  uint64
	level  float64
	latest []float64
	junk   []byte
	open   trials.Open[struct{}]
}

func (t *toy) Width() int { return t.width }

func (t *toy) Size() int {
	switch t.fault {
	case "understates its size":
		return 64
	case "overstates its size":
		return 1 << 20
	case "restates its size":
		return 512 + int(t.count)
	}
	return 512
}

func (t *toy) learn(values []float64) {
	y := values[t.width-1]
	switch t.fault {
	case "overflows":
		y *= y * y
	case "alters its input":
		values[0] = 7
	case "keeps its input":
		if t.latest != nil {
			y = t.latest[0]
		}
		t.latest = values
	case "leaks":
		t.junk = append(t.junk, 0)
	}
	t.count++
	t.level += (y - t.level) / 8
}

func (t *toy) Estimate() estimator.Estimate {
	e := estimator.Estimate{Count: t.count, Components: []estimator.Component{{Label: "level"}}}
	if t.count > 0 || t.fault == "answers 0 when empty" {
		e.Components[0].Set(t.level, 1)
	}
	e.SetStatusFromIntervals()
	switch c := &e.Components[0]; {
	case t.count == 0:
	case t.fault == "shares its state":
		c.Last = &t.level
	case t.fault == "swaps its ends":
		c.Lower, c.Upper = c.Upper, c.Lower
	case t.fault == "reports NaN" && t.level == 0:
		c.Figures = map[string]float64{"ratio": math.NaN()}
	}
	return e
}

func (t *toy) AppendBinary(b []byte) ([]byte, error) { return codec.Append(b, t.code) }

func (t *toy) UnmarshalBinary(data []byte) error {
	if t.fault == "trusts the length" {
		binary.LittleEndian.Uint64(data)
	}
	return codec.Read(data, t.code)
}

func (t *toy) code(c *codec.Codec) {
	c.Uint(&t.count)
	if t.fault != "forgets its level" {
		c.Float(&t.level)
	}
	if t.fault != "forgets its trials" {
		t.open.Code(c, func(*struct{}) {})
	}
	if t.fault == "leaks" {
		c.Bytes(&t.junk)
	}
}

type toyObserver struct{ *toy }

func (t toyObserver) Observe(values []float64, _ estimator.Time) error {
	err := estimator.CheckValues(values, t.width, estimator.MaxMagnitude)
	switch {
	case err != nil && t.fault == "counts refusals":
		t.count++
	case err != nil && t.fault == "swallows bad input":
		return nil
	case err != nil:
	case t.fault == "refuses most input" && t.count > 10, t.fault == "binary" && values[t.width-1] != 0 && values[t.width-1] != 1:
		return estimator.ErrTooLarge
	default:
		t.learn(values)
	}
	return err
}

type toyFilter struct{ toyObserver }

func (t toyFilter) Filter(inputs, targets []float64) (outputs []float64, err error) {
	if err := estimator.CheckValues(slices.Concat(inputs, targets), 2*len(inputs), estimator.MaxMagnitude); err != nil {
		return nil, err
	}
	for i, first := 0, t.level; i < len(targets); i++ {
		if outputs = append(outputs, t.level); t.fault == "predicts once a chunk" {
			outputs[i] = first
		}
		t.learn([]float64{inputs[i], targets[i]})
	}
	return outputs, nil
}

type toyExperiment struct{ *toy }

func (t toyExperiment) Ask() (estimator.Trial, error) {
	if err := t.open.CheckRoom(); err != nil && t.fault != "opens trials without limit" {
		return estimator.Trial{}, err
	}
	return estimator.Trial{ID: t.open.Add(struct{}{}), Point: []float64{t.level}}, nil
}

func (t toyExperiment) Tell(id uint64, values []float64) error {
	err := estimator.CheckValues(values, t.width, estimator.MaxMagnitude)
	if err == nil {
		err = t.Abandon(id)
	} else if t.fault == "closes a refused trial" {
		_ = t.Abandon(id)
	}
	if err == nil {
		t.learn(values)
	}
	return err
}

func (t toyExperiment) Abandon(id uint64) error {
	_, err := t.open.Take(id)
	return err
}

func observer(fault string) estimator.Estimator { return toyObserver{&toy{fault: fault, width: 3}} }

func filter(fault string) estimator.Estimator {
	return toyFilter{toyObserver{&toy{fault: fault, width: 2}}}
}

func experiment(fault string) estimator.Estimator { return toyExperiment{&toy{fault: fault, width: 1}} }

func TestSoundEstimatorsConform(t *testing.T) {
	t.Run("binary target", func(t *testing.T) { Conform(t, func() estimator.Estimator { return observer("binary") }) })
	t.Run("filter", func(t *testing.T) { Conform(t, func() estimator.Estimator { return filter("") }) })
	t.Run("experiment", func(t *testing.T) { Conform(t, func() estimator.Estimator { return experiment("") }) })
}

func TestFaultsAreCaught(t *testing.T) {
	for _, tc := range []struct {
		build func(string) estimator.Estimator
		fault string
		check func(subject) error
		want  string
	}{
		{observer, "answers 0 when empty", checkEmpty, "with nothing observed"},
		{observer, "forgets its level", checkResume, "the estimate is"},
		{experiment, "forgets its trials", checkResume, "the outcome is"},
		{filter, "predicts once a chunk", checkBatches, "differ from those one by one"},
		{observer, "counts refusals", checkRefusal, "the state has changed"},
		{observer, "swallows bad input", checkRefusal, "gives the error <nil>"},
		{experiment, "closes a refused trial", checkRefusal, "the state has changed"},
		{observer, "alters its input", checkInputs, "was changed"},
		{observer, "keeps its input", checkInputs, "the state has changed"},
		{observer, "shares its state", checkReading, "a second reading"},
		{observer, "overflows", checkFinite, "value is"},
		{observer, "swaps its ends", checkFinite, "on the wrong side"},
		{observer, "reports NaN", checkFinite, "figure ratio is NaN"},
		{observer, "refuses most input", checkFinite, "only 11 of"},
		{observer, "leaks", checkBounded, "the state grew"},
		{observer, "leaks", checkSize, "but it holds"},
		{experiment, "understates its size", checkSize, "but it holds"},
		{observer, "overstates its size", checkSize, "never held more"},
		{observer, "restates its size", checkSize, "has changed"},
		{experiment, "opens trials without limit", checkTrials, "at most 1024 open"},
		{observer, "trusts the length", checkDamage, "panic"},
	} {
		t.Run(tc.fault, func(t *testing.T) {
			s, err := examine(func() estimator.Estimator { return tc.build(tc.fault) })
			if err != nil {
				t.Fatal(err)
			}
			if err := guard(func() error { return tc.check(s) }); err == nil || !strings.Contains(err.Error(), tc.want) {
				t.Errorf("the check gives %v; want an error with %q", err, tc.want)
			}
		})
	}
}

func TestExamineFindsWhatIsAccepted(t *testing.T) {
	s, err := examine(func() estimator.Estimator { return observer("binary") })
	if err != nil || s.limit != estimator.MaxMagnitude || !s.binary {
		t.Errorf("limit %v, binary %v, error %v; want 1e150, true and none", s.limit, s.binary, err)
	}
	if _, err := examine(func() estimator.Estimator { return &toy{width: 1} }); err == nil {
		t.Error("an estimator that cannot be fed is accepted")
	}
}

func (t toyExperiment) Fail(id uint64) error { return t.Tell(id, make([]float64, t.Width())) }
