package regression

import (
	"fmt"
	"math"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/sa"
)

const (
	// The default step starts at 1/p, and begins to fall after plateauSteps per coefficient.
	plateauSteps = 10
	// logisticCurvature is the most that the logistic loss has, where the squared loss has 1.
	logisticCurvature = 0.25
	// defaultShare of the iterates is averaged: the first ones rest on poor means and spreads.
	defaultShare = 0.8
	// maxGain is far more than standardised data can use, and keeps the iterate in range.
	maxGain      = 1e6
	maxBatchSize = 1 << 20
)

// SGD is averaged stochastic gradient descent on standardised columns. The zero value needs no tuning.
type SGD struct {
	// Schedule counts batches. The default suits the number of features, the batch size and the momentum.
	Schedule *sa.Schedule
	// Averaging defaults to the latest four fifths of the iterates.
	Averaging *sa.Averaging
	Momentum  sa.Momentum
	// BatchSize is the number of rows whose gradients are averaged for a step. Default 1.
	BatchSize int
}

// withDefaults returns a copy with everything set, for p coefficients.
func (s SGD) withDefaults(p int, logistic bool) (SGD, error) {
	if s.BatchSize < 0 || s.BatchSize > maxBatchSize {
		return s, estimator.Invalid("batch_size", s.BatchSize, fmt.Sprint("1 to ", maxBatchSize))
	}
	s.BatchSize = max(s.BatchSize, 1)
	averaging := sa.Averaging{Mode: sa.Suffix, Share: defaultShare}
	if s.Averaging != nil {
		averaging = *s.Averaging
	}
	first, power := 1/float64(p), 0.5
	if logistic {
		// Where the loss is not quadratic the average has a bias as large as the step, which must fall faster than the noise.
		first, power = first/logisticCurvature, sa.DefaultPower
	}
	// In the long run, this gain moves as far for each row whatever the batch size.
	offset := float64(plateauSteps * p)
	schedule := sa.Schedule{Gain: first * math.Pow(offset, power) * math.Pow(float64(s.BatchSize), 1-power), Offset: offset, Power: power}
	if decay := s.Momentum.Decay; decay > 0 && decay < 1 { // any other is refused, by its own name
		schedule.Gain *= 1 - decay
	}
	if s.Schedule != nil {
		schedule = *s.Schedule
	}
	if !(schedule.Gain > 0 && schedule.Gain <= maxGain) {
		return s, estimator.Invalid("schedule.gain", schedule.Gain, "a number above 0 and at most 1e6, such as 1 over the number of features")
	}
	s.Schedule, s.Averaging = &schedule, &averaging
	return s, nil
}

func (s SGD) textbook() sa.Config {
	return sa.Config{Schedule: *s.Schedule, Momentum: s.Momentum, Averaging: *s.Averaging}
}
