package tracker_test

import (
	"fmt"
	"log"
	"slices"
	"time"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/tracker"
)

// With no settings, a tracker skips a spike and accepts a jump.
func Example() {
	sensor, err := tracker.New(tracker.Config{})
	if err != nil {
		log.Fatal(err)
	}
	steady := slices.Repeat([]float64{19.9, 20.1, 20}, 10)
	for _, readings := range [][]float64{steady, append([]float64{85}, steady...), {24, 24, 24}} {
		for _, y := range readings {
			if err := sensor.Add(y); err != nil {
				log.Fatal(err)
			}
		}
		e := sensor.Estimate()
		fmt.Printf("level %.0f, spikes %v, jumps %v\n", *e.Components[0].Value, e.Figures["spikes_skipped"], e.Figures["jumps_accepted"])
	}
	// Output:
	// level 20, spikes 0, jumps 0
	// level 20, spikes 1, jumps 0
	// level 24, spikes 1, jumps 1
}

// Each minute takes the level half of the remaining way.
func Example_halfLife() {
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
