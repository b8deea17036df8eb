package kinds

import (
	"fmt"
	"time"

	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/sensor"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

func init() {
	registerWithReadings(buildSensor, []protoreflect.Name{"min", "max", "missing", "held", "wrap"},
		`{}`,
		`{"probabilities": [0.99, 0.5], "memoryDuration": "300s", "horizons": ["2s", "12.5s"]}`,
		withReadings(`{"horizons": ["5s"]}`, `{"min": -1, "missing": [2], "held": true}`),
		withReadings(`{}`, `{"wrap": 360}`),
	)
}

func buildSensor(spec *monrov1.SensorSpec, readings *monrov1.Readings) (_ estimator.Estimator, err error) {
	config := sensor.Config{Probabilities: spec.GetProbabilities(), Held: readings.GetHeld(), Wrap: readings.GetWrap()}
	if given := spec.GetMemoryDuration(); given != nil {
		const want = "a time above 0 and at most 292 years, such as 3600s, or leave it out for a day"
		if config.MemoryDuration, err = positiveDuration("memory_duration", given, want); err != nil {
			return nil, err
		}
	}
	// A list of millions is refused before it is copied.
	if n := len(spec.GetHorizons()); n > sensor.MaxHorizons {
		return nil, estimator.Invalid("horizons", fmt.Sprint(n, " long"), fmt.Sprint("at most ", sensor.MaxHorizons))
	}
	for i, given := range spec.GetHorizons() {
		horizon, err := positiveDuration(fmt.Sprintf("horizons[%d]", i), given, "a time above 0 and at most 366 days, such as 3600s")
		if err != nil {
			return nil, err
		}
		config.Horizons = append(config.Horizons, horizon)
	}
	return sensor.New(config)
}

// positiveDuration also refuses what AsDuration would silently clamp or mend.
func positiveDuration(field string, given *durationpb.Duration, want string) (time.Duration, error) {
	d := given.AsDuration()
	switch exact := durationpb.New(d); {
	case exact.GetSeconds() != given.GetSeconds() && given.GetNanos() == 0:
		return 0, estimator.Invalid(field, fmt.Sprint(given.GetSeconds(), "s"), want)
	case exact.GetSeconds() != given.GetSeconds() || exact.GetNanos() != given.GetNanos():
		return 0, estimator.Invalid(field, fmt.Sprintf("%ds and %dns", given.GetSeconds(), given.GetNanos()), want)
	case d <= 0:
		return 0, estimator.Invalid(field, d, want)
	}
	return d, nil
}
