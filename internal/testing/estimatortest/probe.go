package estimatortest

import (
	"fmt"
	"slices"

	"github.com/monro/monro/estimator"
)

const (
	// sequelSteps outlast a round of a small search.
	sequelSteps = 40
	// latestTrials are tried as open trials, since a state does not say which are.
	latestTrials = 64
)

// A Prober judges states that nobody vouches for, such as a fuzzer's.
type Prober struct {
	subject subject
	sequel  []step
}

// NewProber takes what [Conform] does.
func NewProber(build func() estimator.Estimator) (*Prober, error) {
	s, err := examine(build)
	if err != nil {
		return nil, err
	}
	p := &Prober{subject: s}
	for _, next := range s.script(ordinary, sequelSteps) {
		p.sequel = append(p.sequel, next)
	}
	return p, nil
}

// Aged returns an estimator that has been through so many steps of ordinary input.
func (p *Prober) Aged(steps int) estimator.Estimator {
	r := p.subject.start()
	for _, next := range p.subject.script(ordinary, steps) {
		r.apply(next)
	}
	return r.Estimator
}

// Probe fails if a state is accepted and then, as it is read, fed, asked, told and
// saved, leads to a panic, a number that is not finite, a trial that is not
// allowed, memory beyond its due, or a state that cannot be restored.
func (p *Prober) Probe(state []byte, allowed func(point []float64) bool) error {
	return guard(func() error {
		r := p.subject.start()
		if refused := r.UnmarshalBinary(state) != nil; refused {
			return nil
		}
		if err := finiteReading(r); err != nil {
			return fmt.Errorf("as restored: %w", err)
		}
		for i, next := range p.sequel {
			for _, trial := range r.apply(next).trials {
				if !allFinite(trial.Point) || !allowed(trial.Point) {
					return fmt.Errorf("trial %d is at %v", trial.ID, trial.Point)
				}
			}
			if i == 0 {
				p.tellEarlier(r)
			}
		}
		if err := finiteReading(r); err != nil {
			return fmt.Errorf("once fed: %w", err)
		}
		saved, err := r.AppendBinary(nil)
		if err != nil {
			return fmt.Errorf("saving: %w", err)
		}
		// What is held beyond Size is for open trials, and those take room in a state too.
		if held := Held(r.Estimator); held > r.Size()+16*len(saved) {
			return fmt.Errorf("it holds %d bytes, with a size of %d", held, r.Size())
		}
		return p.subject.build().UnmarshalBinary(saved)
	})
}

// tellEarlier tells the trials that were open in the state.
func (p *Prober) tellEarlier(r *run) {
	if !r.ask() {
		return
	}
	newest := r.open[len(r.open)-1].ID
	for back := uint64(1); back <= latestTrials; back++ {
		_ = r.Estimator.(estimator.Experiment).Tell(newest-back, p.subject.filled(float64(back%3))) // most are not open
	}
}

// finiteReading asks less than inspect does: a forged state may well give nonsense.
func finiteReading(r *run) error {
	e := r.Estimate()
	if predictor, ok := r.Estimator.(estimator.Predictor); ok {
		p, _ := predictor.Predict(slices.Repeat([]float64{1}, r.Width()-1))
		e.Components = append(e.Components,
			estimator.Component{Label: "prediction", Value: p.Value, Lower: p.Lower, Upper: p.Upper},
			estimator.Component{Label: "target", Lower: p.TargetLower, Upper: p.TargetUpper})
	}
	for _, c := range e.Components {
		for name, v := range numbers(c) {
			if v != nil && !finite(*v) {
				return fmt.Errorf("%s of %q is %v", name, c.Label, *v)
			}
		}
		if err := finiteFigures(c.Figures); err != nil {
			return err
		}
	}
	return finiteFigures(e.Figures)
}
