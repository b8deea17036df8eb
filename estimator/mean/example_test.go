package mean_test

import (
	"fmt"
	"log"

	"github.com/monro/monro/estimator/mean"
)

func Example() {
	position, err := mean.New(mean.Config{Width: 2})
	if err != nil {
		log.Fatal(err)
	}
	for _, fix := range [][]float64{{3.1, 7.2}, {2.8, 6.9}, {3.0, 7.1}, {3.3, 6.6}, {2.8, 7.2}} {
		if err := position.Add(fix...); err != nil {
			log.Fatal(err)
		}
	}
	for _, c := range position.Estimate().Components {
		fmt.Printf("%s: %.2f (%.2f to %.2f)\n", c.Label, *c.Value, *c.Lower, *c.Upper)
	}
	// Output:
	// 0: 3.00 (2.74 to 3.26)
	// 1: 7.00 (6.68 to 7.32)
}
