package tuner_test

import (
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"github.com/monro/monro/estimator/sa"
	"github.com/monro/monro/estimator/tuner"
)

// Throughput is highest with 12 workers and a delay of 0.02 s.
func Example() {
	search, err := tuner.New(tuner.Problem{Maximize: true, Parameters: []sa.Parameter{
		{Name: "workers", Min: new(1.0), Max: new(64.0), Integer: true},
		{Name: "delay", Min: new(0.001), Max: new(10.0), Log: true},
	}}, tuner.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	rng := rand.New(rand.NewPCG(1, 2))
	for range 500 {
		trial, err := search.Ask()
		if err != nil {
			log.Fatal(err)
		}
		crowding, lateness := trial.Point[0]-12, math.Log(trial.Point[1]/0.02)
		throughput := 900 - crowding*crowding - 20*lateness*lateness + 5*rng.NormFloat64()
		if err := search.Tell(trial.ID, []float64{throughput}); err != nil {
			log.Fatal(err)
		}
	}
	for _, c := range search.Estimate().Components {
		fmt.Printf("%s: %.2g\n", c.Label, *c.Value)
	}
	// Output:
	// workers: 12
	// delay: 0.02
}
