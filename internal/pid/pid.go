// Package pid is a control problem for tuners: the three gains of a PID controller
// on a plant of gain 1, with a lag of 5 s, a dead time of 1 s and a noisy sensor.
package pid

import (
	"math"
	"math/rand/v2"

	"github.com/monro/monro/estimator/sa"
)

const (
	steps, tick  = 300, 0.1 // seconds
	lag          = 5.0      // seconds
	deadSteps    = 10
	sensorNoise  = 0.02
	loadAt, load = 150, 0.5
	filterSteps  = 3 // of the derivative
	effortCost   = 0.01
	meanLossRuns = 40
	meanLossSeed = 1951
)

// Gains are in the order proportional, integral, derivative. Do not alter these.
var (
	// Names label the gains.
	Names = []string{"kp", "ki", "kd"}
	// Min and Max are the box. Much of it is unstable.
	Min = []float64{0, 0, 0}
	Max = []float64{15, 5, 10}
	// Start is sluggish but stable, and UnstableStart oscillates ever more widely.
	Start         = []float64{1, 0.1, 0.1}
	UnstableStart = []float64{12, 3, 1}
	// Best minimises [MeanLoss].
	Best = []float64{3.477, 0.653, 0.564}
)

// Parameters describes the box and the stable start to a tuner.
func Parameters() []sa.Parameter {
	parameters := make([]sa.Parameter, len(Names))
	for i, name := range Names {
		parameters[i] = sa.Parameter{Name: name, Start: new(Start[i]), Min: new(Min[i]), Max: new(Max[i])}
	}
	return parameters
}

// Loss runs the loop for 30 s: a step of the set point to 1, and a load half way
// through. It is the integral of the absolute error, plus a charge on the actuator's travel.
func Loss(gains []float64, noise *rand.Rand) (loss float64) {
	decay := math.Exp(-tick / lag)
	var output, measured, integral, derivative, control float64
	var delayed [deadSteps]float64
	for k := range steps {
		reading := output + sensorNoise*noise.NormFloat64()
		miss := 1 - reading
		integral += tick * miss
		derivative += ((reading-measured)/tick - derivative) / filterSteps
		next := gains[0]*miss + gains[1]*integral - gains[2]*derivative
		loss += tick*math.Abs(miss) + effortCost*math.Abs(next-control)
		input := delayed[k%deadSteps]
		if k >= loadAt {
			input -= load
		}
		output = decay*output + (1-decay)*input
		measured, control, delayed[k%deadSteps] = reading, next, next
	}
	return loss
}

// MeanLoss averages [Loss] over the same 40 streams of noise at every call.
func MeanLoss(gains []float64) (mean float64) {
	noise := rand.New(rand.NewPCG(meanLossSeed, 0))
	for range meanLossRuns {
		mean += Loss(gains, noise) / meanLossRuns
	}
	return mean
}
