package sensor_test

import (
	"fmt"
	"log"
	"math"
	"time"

	"github.com/monro/monro/estimator/sensor"
)

// A greenhouse is coldest at midnight and warmest at noon. After two weeks, the forecast at nine knows that.
func Example() {
	greenhouse, err := sensor.New(sensor.Config{Horizons: []time.Duration{3 * time.Hour}})
	if err != nil {
		log.Fatal(err)
	}
	first := time.Date(2026, time.March, 1, 0, 0, 0, 0, time.UTC)
	for at := first; at.Sub(first) <= (14*24+9)*time.Hour; at = at.Add(10 * time.Minute) {
		degrees := 20 - 6*math.Cos(2*math.Pi*at.Sub(first).Hours()/24)
		if err := greenhouse.AddAt(math.Round(10*degrees)/10, at); err != nil {
			log.Fatal(err)
		}
	}
	for _, c := range greenhouse.Estimate().Components {
		if c.Label != "trend" {
			fmt.Printf("%s %.0f\n", c.Label, *c.Value)
		}
	}
	// Output:
	// level 24
	// next 24
	// 0.01 14
	// 0.5 20
	// 0.99 26
	// ahead_10800s 26
}
