package main

import (
	"fmt"
	"math"
	"math/rand/v2"
)

const (
	// batchSize is the observations in each batch.
	batchSize = 1000
	// minBatches keeps a server from seeing the same few values all the time.
	minBatches = 64
	seed       = 1951
)

// A workload spreads batches evenly over estimators.
type workload struct {
	prefix     string
	estimators int
	// perName is how many values a batch has for each of its names. It divides batchSize.
	perName int
}

// A batch has an equal run of values for each name.
type batch struct {
	names  []string
	values []float64
}

func (w workload) name(i int) string { return fmt.Sprintf("%s/%07d", w.prefix, i) }

// pass is how many batches reach every estimator once.
func (w workload) pass() int { return w.estimators * w.perName / batchSize }

// encodeAll returns a whole number of passes, the same for every side, in the side's own form.
func encodeAll[T any](w workload, encode func(batch) T) []T {
	random := rand.New(rand.NewPCG(seed, 0))
	encoded := make([]T, w.pass()*((minBatches+w.pass()-1)/w.pass()))
	next := 0
	for i := range encoded {
		b := batch{values: lognormal(random, batchSize)}
		for range batchSize / w.perName {
			b.names = append(b.names, w.name(next%w.estimators))
			next++
		}
		encoded[i] = encode(b)
	}
	return encoded
}

func lognormal(random *rand.Rand, n int) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = math.Exp(random.NormFloat64())
	}
	return values
}
