// Package regression fits linear and logistic models to rows that arrive one by one.
//
// By default a linear model is exact least squares, and a logistic one is
// Newton's method made online. Neither has a step to choose or depends on the
// units of the data, and a row costs O(p²). [SGD] costs O(p), for wide models.
package regression

import (
	"fmt"
	"math"
	"strings"
	"unicode"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/heap"
)

const (
	// MaxFeatures keeps the state of the default methods to a few megabytes.
	MaxFeatures = 128
	// MaxSGDFeatures does the same for [SGD].
	MaxSGDFeatures = 4096
	// MaxMagnitude is the largest value accepted: any count of squares has a finite sum.
	MaxMagnitude = 1e100

	// maxSquares is more than any count of squared differences adds up to.
	maxSquares = 1e250
	// memoryPerCoefficient leaves a short memory some rows to measure the noise by.
	memoryPerCoefficient = 4
	maxNameBytes         = 64
	interceptLabel       = "intercept"
	// Version 2 of the state adds the referee, and the course of sgd.
	stateVersion = 2
)

// The codes of a regression's own notices.
const (
	// NotIdentified: a feature is constant, or follows from those before it.
	NotIdentified estimator.Code = "not_identified"
	// SetAside: rows of an absurd size were counted but not learned from.
	SetAside estimator.Code = "set_aside"
	// Outlier: a value far from the rest of its column does not fit the other rows, and may decide the fit.
	Outlier = estimator.Outlier
	// Trending: a feature trends or moves slowly, which [SGD] cannot fit.
	Trending estimator.Code = "trending"
	// OneClass: all targets of a logistic model have been the same.
	OneClass estimator.Code = "one_class"
)

// Config describes a regression.
type Config struct {
	// Features names the columns before the target.
	Features []string
	// Logistic models the log odds of a target that is 0 or 1.
	Logistic bool
	// Memory, if not 0, follows coefficients that drift, over about so many rows.
	Memory int
	// SGD replaces the default method.
	SGD *SGD
}

// A model is one method of fitting. Its rows have been checked and screened.
type model interface {
	learn(features []float64, target float64)
	// estimate has a component per label, without a value if it is not identified.
	// Its status is WarmingUp or better.
	estimate(labels []string) estimator.Estimate
	predict(features []float64) estimator.Prediction
	size() int
	code(*codec.Codec)
}

// Regression is an [estimator.Predictor] whose components are the intercept and the features.
type Regression struct {
	config  Config
	labels  []string
	count   uint64
	classes classes
	screen  screen
	model   model
	referee referee
	size    int
}

// New returns an empty regression.
func New(config Config) (*Regression, error) {
	if err := config.validate(); err != nil {
		return nil, err
	}
	r := &Regression{config: config, labels: append([]string{interceptLabel}, config.Features...)}
	r.config.Features = r.labels[1:]
	if config.SGD != nil {
		settled, err := config.SGD.withDefaults(r.Width(), config.Logistic)
		if err != nil {
			return nil, estimator.Within("sgd", err)
		}
		r.config.SGD = &settled
	}
	r.screen = screen{reach: make([]float64, r.Width())}
	if err := r.begin(); err != nil {
		return nil, err
	}
	r.size = heap.Of[Regression](1) + heap.Strings(r.labels) + r.screen.size() + r.model.size() + r.referee.size()
	return r, nil
}

func (c Config) validate() error {
	n := len(c.Features)
	switch least := memoryPerCoefficient * (n + 1); {
	case n == 0:
		return estimator.Invalid("features", nil, "at least one name")
	case n > MaxSGDFeatures || n > MaxFeatures && c.SGD == nil:
		return estimator.Invalid("features", fmt.Sprint(n, " long"), fmt.Sprintf("at most %d, or %d with sgd", MaxFeatures, MaxSGDFeatures))
	case c.Memory != 0 && c.SGD != nil:
		return estimator.Invalid("memory", c.Memory, "no memory with sgd, which follows a drift by a power of 0 and exponential averaging")
	case c.Memory != 0 && c.Memory < least:
		return estimator.Invalid("memory", c.Memory, fmt.Sprintf("at least %d, which is %d for each coefficient", least, memoryPerCoefficient))
	}
	taken := make(map[string]bool, n)
	for i, name := range c.Features {
		var want string
		switch {
		case name == "" || len(name) > maxNameBytes || strings.ContainsFunc(name, unicode.IsControl):
			want = fmt.Sprintf("1 to %d bytes without control characters", maxNameBytes)
		case name == interceptLabel:
			want = "another name, since every model has an intercept already"
		case taken[name]:
			want = "a name that no other feature has"
		default:
			taken[name] = true
			continue
		}
		return estimator.Invalid(fmt.Sprintf("features[%d]", i), fmt.Sprintf("%.80q", name), want)
	}
	return nil
}

// begin makes an empty model, and its referee.
func (r *Regression) begin() error {
	switch p, memory := r.Width(), r.config.Memory; {
	case r.config.SGD != nil:
		d, err := newDescent(p, r.config.Logistic, *r.config.SGD)
		if err != nil {
			return estimator.Within("sgd", err)
		}
		r.model, r.referee = d, newExclusion(d)
	case r.config.Logistic:
		r.model = newLogistic(p, memory)
		r.referee = newComparison(r.model, p, memory, func() twin { return newLogisticTwin(p, memory) })
	default:
		r.model = newLinear(p, memory)
		r.referee = newComparison(r.model, p, memory, func() twin { return newLinearTwin(p, memory) })
	}
	return nil
}

// Width counts the features and the target.
func (r *Regression) Width() int { return len(r.labels) }

// Add counts one row: the features in order, then the target.
func (r *Regression) Add(row ...float64) error {
	if err := estimator.CheckValues(row, r.Width(), MaxMagnitude); err != nil {
		return err
	}
	target := row[len(row)-1]
	if r.config.Logistic && target != 0 && target != 1 {
		return fmt.Errorf("the target %v is %w; want 0 or 1 in a logistic model", target, estimator.ErrInvalidValue)
	}
	r.count++
	if r.config.Logistic {
		r.classes.add(target == 1)
	}
	rows, afresh := r.screen.pass(row, r.count)
	if afresh {
		_ = r.begin() // it succeeded in New
	}
	if len(rows) == len(row) && !afresh {
		r.referee.learn(rows, r.count, r.screen.first(r.count))
		return nil
	}
	for taken := len(row); taken <= len(rows); taken += len(row) { // rows that were held, and have lost their numbers
		var early []float64
		if afresh {
			early = rows[:taken]
		}
		r.referee.learn(rows[taken-len(row):taken], 0, early)
	}
	return nil
}

// Observe is Add; the time plays no part.
func (r *Regression) Observe(values []float64, _ estimator.Time) error { return r.Add(values...) }

// Estimate reports the coefficients, in the units of the data.
func (r *Regression) Estimate() estimator.Estimate {
	if r.count == 0 {
		return estimator.Estimate{Components: labelled(r.labels), Notices: r.Warnings()}
	}
	e := r.model.estimate(r.labels)
	e.Count = r.count
	e.Notices = append(e.Notices, r.Warnings()...)
	r.screen.report(&e, r.count)
	if r.config.Logistic {
		r.classes.report(&e)
	}
	r.referee.report(&e)
	return e
}

// Predict gives the mean target of a row, which for a logistic model is the
// probability of a 1. It has no interval where the rows so far do not determine it.
func (r *Regression) Predict(features []float64) (estimator.Prediction, error) {
	if err := estimator.CheckValues(features, r.Width()-1, MaxMagnitude); err != nil || r.count == 0 {
		return estimator.Prediction{}, err
	}
	p := r.model.predict(features)
	if r.config.Logistic {
		for _, logOdds := range []*float64{p.Value, p.Lower, p.Upper} {
			if logOdds != nil {
				*logOdds = sigmoid(*logOdds)
			}
		}
	}
	return p, nil
}

// Warnings reports a schedule that cannot converge.
func (r *Regression) Warnings() []estimator.Notice {
	if r.config.SGD == nil {
		return nil
	}
	return r.config.SGD.textbook().Warnings()
}

// Size is about the most bytes that it will hold.
func (r *Regression) Size() int { return r.size }

// AppendBinary saves the state.
func (r *Regression) AppendBinary(b []byte) ([]byte, error) { return codec.Append(b, r.code) }

// UnmarshalBinary restores a saved state.
func (r *Regression) UnmarshalBinary(data []byte) error { return codec.Read(data, r.code) }

func (r *Regression) code(c *codec.Codec) {
	version := c.Version(stateVersion)
	c.Count(&r.count)
	r.classes.code(c)
	r.screen.code(c)
	r.model.code(c)
	if version >= 2 {
		r.referee.code(c)
	}
}

func finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }
