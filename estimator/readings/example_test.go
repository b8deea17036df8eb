package readings_test

import (
	"fmt"
	"log"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/mean"
	"github.com/monro/monro/estimator/readings"
)

// A DS18B20 thermometer sends 85 after a reset, and its driver -127 when it does not answer.
func Example() {
	plain, err := mean.New(mean.Config{})
	if err != nil {
		log.Fatal(err)
	}
	temperature, err := readings.Screen(plain, readings.Config{Missing: []float64{85, -127}})
	if err != nil {
		log.Fatal(err)
	}
	if _, err := temperature.ObserveBatch([]float64{85, 20, 21, -127, -127}, estimator.Time{}); err != nil {
		log.Fatal(err)
	}
	e := temperature.Estimate()
	fmt.Println(*e.Components[0].Value, "from", e.Count, "readings, of which", e.Figures["invalid"], "are", e.Notices[0].Code)
	// Output: 20.5 from 5 readings, of which 3 are invalid
}
