package root_test

import (
	"fmt"
	"log"
	"math/rand/v2"

	"github.com/monro/monro/estimator/root"
	"github.com/monro/monro/estimator/sa"
)

// A heater gives 20 degrees plus half its power, so 60 degrees takes a power of 80.
func Example() {
	finder, err := root.NewRobbinsMonro(
		root.Problem{Parameters: []sa.Parameter{{Name: "power", Min: new(0.0), Max: new(100.0)}}, Target: []float64{60}},
		root.Textbook{Config: sa.Config{Schedule: sa.Schedule{Gain: 2, Power: sa.DefaultPower}}},
	)
	if err != nil {
		log.Fatal(err)
	}
	rng := rand.New(rand.NewPCG(1, 2))
	for range 1000 {
		trial, err := finder.Ask()
		if err != nil {
			log.Fatal(err)
		}
		temperature := 20 + trial.Point[0]/2 + 3*rng.NormFloat64()
		if err := finder.Tell(trial.ID, []float64{temperature}); err != nil {
			log.Fatal(err)
		}
	}
	c := finder.Estimate().Components[0]
	fmt.Printf("%s: %.1f (%.1f to %.1f)\n", c.Label, *c.Value, *c.Lower, *c.Upper)
	// Output:
	// power: 79.9 (79.7 to 80.1)
}
