package quantile_test

import (
	"fmt"
	"log"
	"math/rand/v2"

	"github.com/monro/monro/estimator/quantile"
)

// The true median of these latencies is 13.9 ms, and the 99th percentile 92.1 ms.
func Example() {
	latency, err := quantile.NewTable(quantile.Config{Probabilities: []float64{0.5, 0.99}})
	if err != nil {
		log.Fatal(err)
	}
	rng := rand.New(rand.NewPCG(1, 2))
	for range 10_000 {
		if err := latency.Add(20 * rng.ExpFloat64()); err != nil {
			log.Fatal(err)
		}
	}
	for _, c := range latency.Estimate().Components {
		fmt.Printf("%s: %.1f ms (%.1f to %.1f)\n", c.Label, *c.Value, *c.Lower, *c.Upper)
	}
	// Output:
	// 0.5: 14.1 ms (13.7 to 14.4)
	// 0.99: 92.0 ms (87.7 to 95.0)
}
