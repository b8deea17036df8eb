package root

import (
	"fmt"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/covariance"
	"github.com/monro/monro/internal/codec"
)

const (
	// rareShare is how near to 0 or 1 the target of a binary response may be without a notice.
	rareShare = 0.1
	// binaryAfter results that are all 0 or 1, the response is taken for binary.
	binaryAfter = 20
)

// A stage is one part of the default method. Results of the trials that an
// earlier stage asked for do not reach it.
type stage interface {
	kind() stageKind
	// ask chooses a point, and a mark for its ticket.
	ask(point []float64) (slot uint64)
	// tell learns from a result less its target, and returns the stage that takes over, or nil.
	tell(t ticket, y []float64) stage
	fail(t ticket)
	// report fills in the values, the status, the phase and the stage's notices.
	report(e *estimator.Estimate)
	code(c *codec.Codec)
}

type stageKind uint8

const (
	bracketing stageKind = iota
	bisecting
	refining
	surveying
	descending
	tracking
)

// finder is the default method: a chain of stages, of which the first ones find
// the sign and the scale of the response, and the last one runs for good.
//
//	scalar: bracket, bisection, then refinement or a tracker
//	vector: survey, then descent or a tracker
type finder struct {
	ledger
	memory int
	stage  stage
	epoch  uint64
	// graded marks the values that have been something other than 0 or 1.
	graded []bool
}

// Settings are those of the default method.
type Settings struct {
	// With a Memory of 0 the root stands still, and the error nears the least that the noise
	// allows. With 2 or more it may drift, and is followed over about that many recent trials.
	Memory int
}

// New returns a root finder that needs no gain, scale or sign.
//
// The first trials range widely, on both sides of the start and as far as the bounds allow.
func New(p Problem, settings Settings) (estimator.Experiment, error) {
	memory := settings.Memory
	checked, err := p.checked()
	if err != nil {
		return nil, err
	}
	if memory < 0 || memory == 1 {
		return nil, estimator.Invalid("memory", memory, "2 or more, such as 200, or none for a root that stands still")
	}
	f := &finder{ledger: newLedger(checked), memory: memory, graded: make([]bool, checked.Width())}
	f.stage = f.searchFrom(f.Start)
	return f, nil
}

// searchFrom returns a first stage, which knows nothing of the response.
func (f *finder) searchFrom(x []float64) stage {
	if len(x) == 1 {
		return newBracket(f, x[0])
	}
	return newSurvey(f, x)
}

func (f *finder) Ask() (estimator.Trial, error) {
	// An outage of a plant that is being held must not send it far afield.
	return f.issue(f.stage.kind() != tracking, func(point []float64) (uint64, uint64) { return f.epoch, f.stage.ask(point) })
}

func (f *finder) Tell(id uint64, values []float64) error {
	t, moved, err := f.take(id, values)
	if err != nil {
		return err
	}
	for i, y := range values {
		f.graded[i] = f.graded[i] || y != 0 && y != 1
	}
	var next stage
	if moved {
		next = f.searchFrom(f.safe)
	} else if f.current(t) {
		next = f.stage.tell(t, f.residual)
	}
	if next != nil {
		f.stage = next
		f.epoch++
	}
	return nil
}

func (f *finder) Fail(id uint64) error {
	t, err := f.miss(id)
	if err == nil && f.current(t) {
		f.stage.fail(t)
	}
	return err
}

func (f *finder) current(t ticket) bool { return !t.scout && t.epoch == f.epoch }

// Estimate has one component per parameter. Before the first result it has only the start, as the last iterate.
func (f *finder) Estimate() estimator.Estimate {
	e := estimator.Estimate{Count: f.count, Status: estimator.WarmingUp, Components: make([]estimator.Component, f.Width())}
	f.stage.report(&e)
	for i, name := range f.Names {
		e.Components[i].Label = name
		if f.results == 0 {
			e.Components[i] = estimator.Component{Label: name, Last: new(f.Start[i])}
		}
	}
	if f.count == 0 {
		e.Status = estimator.Empty
	}
	f.noteFailures(&e)
	for i, target := range f.target {
		if !f.graded[i] && f.results >= binaryAfter && target > 0 && target < 1 && (target < rareShare || target > 1-rareShare) {
			e.Note(RareTarget, fmt.Sprintf("The results are 0 or 1 and the target is %v, where such a response is strongly curved: the value is biased, and its interval too narrow. Tell the mean of many outcomes per trial.", target))
			break
		}
	}
	return e
}

// Warnings reports a tracker that lacks bounds.
func (f *finder) Warnings() []estimator.Notice {
	var e estimator.Estimate
	for i, name := range f.Names {
		if f.memory > 0 && !f.bounded(i) {
			e.Note(estimator.Unbounded, fmt.Sprintf("Parameter %q lacks a bound. The first trials swing ever wider until the response crosses its target, which can harm a live plant. Set min and max to what is safe.", name))
			break
		}
	}
	return e.Notices
}

func (f *finder) AppendBinary(b []byte) ([]byte, error) { return codec.Append(b, f.code) }

func (f *finder) UnmarshalBinary(data []byte) error { return codec.Read(data, f.code) }

func (f *finder) code(c *codec.Codec) {
	f.ledger.code(c)
	c.Count(&f.epoch)
	for i := range f.graded {
		c.Bool(&f.graded[i])
	}
	kind := f.stage.kind()
	codec.Bounded(c, &kind, tracking)
	if c.Reading() {
		f.stage = f.blank(kind)
		c.Require(f.stage.kind() == kind, "the stage is of another method")
	}
	f.stage.code(c)
}

// blank returns a stage to restore into: of the given kind, if this finder has one.
func (f *finder) blank(kind stageKind) stage {
	switch scalar := f.Width() == 1; {
	case kind == bisecting && scalar:
		return &bisection{f: f}
	case kind == refining && scalar:
		return &refinement{f: f, window: covariance.NewWindow(1)}
	case kind == descending && !scalar:
		return blankDescent(f)
	case kind == tracking && f.memory > 0:
		return blankTracker(f)
	}
	return f.searchFrom(f.Start)
}
