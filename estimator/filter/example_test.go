package filter_test

import (
	"fmt"
	"log"
	"math/rand/v2"

	"github.com/monro/monro/estimator/filter"
)

// The filter learns an echo: 0.8 of the input now, less 0.3 of the one before.
func Example() {
	echo, err := filter.New(filter.Config{Taps: 2})
	if err != nil {
		log.Fatal(err)
	}
	rng := rand.New(rand.NewPCG(1, 2))
	inputs, targets := make([]float64, 200), make([]float64, 200)
	for i := 1; i < len(inputs); i++ {
		inputs[i] = rng.NormFloat64()
		targets[i] = 0.8*inputs[i] - 0.3*inputs[i-1]
	}
	if _, err := echo.Filter(inputs, targets); err != nil {
		log.Fatal(err)
	}
	for _, c := range echo.Estimate().Components {
		fmt.Printf("delay %s: %.3f\n", c.Label, *c.Value)
	}
	// Output:
	// delay 0: 0.800
	// delay 1: -0.300
}
