package tracker_test

import (
	"fmt"
	"log"
	"time"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/tracker"
)

// Each minute takes the level half of the remaining way.
func Example() {
	room, err := tracker.New(tracker.Config{HalfLifeDuration: time.Minute})
	if err != nil {
		log.Fatal(err)
	}
	start := time.Date(2026, time.March, 1, 9, 0, 0, 0, time.UTC)
	for minute, degrees := range []float64{20, 20, 24, 24, 24} {
		at := start.Add(time.Duration(minute) * time.Minute)
		if err := room.Observe([]float64{degrees}, estimator.Time{UnixNano: at.UnixNano(), Measured: true}); err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%s %.1f\n", at.Format("15:04"), *room.Estimate().Components[0].Value)
	}
	// Output:
	// 09:00 20.0
	// 09:01 20.0
	// 09:02 22.0
	// 09:03 23.0
	// 09:04 23.5
}
