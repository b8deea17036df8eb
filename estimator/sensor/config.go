package sensor

import (
	"fmt"
	"slices"
	"time"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/quantile"
)

const (
	// MaxHorizons bounds the horizons of a configuration.
	MaxHorizons = 8
	// MaxHorizon is the furthest that a forecast may look.
	MaxHorizon = 366 * 24 * time.Hour

	defaultMemory = 24 * time.Hour
	notWithWrap   = "it only without readings.wrap, since angles have no quantiles"
)

var defaultProbabilities = []float64{0.01, 0.5, 0.99}

// Config describes a sensor. The zero value suits most.
type Config struct {
	// Probabilities are those of the quantiles, strictly between 0 and 1. The default is 0.01, 0.5 and 0.99.
	Probabilities []float64
	// MemoryDuration is about how far back the quantiles look. The default is a day.
	MemoryDuration time.Duration
	// Horizons are how far ahead to forecast, beside the next reading.
	Horizons []time.Duration

	// Held says that a value stands until the next.
	Held bool
	// Wrap is the period of an angle, such as 360. Angles have no order, and so no quantiles.
	Wrap float64
}

func (c Config) validate() error {
	switch {
	case c.Wrap != 0 && len(c.Probabilities) > 0:
		return estimator.Invalid("probabilities", "set", notWithWrap)
	case c.Wrap != 0 && c.MemoryDuration != 0:
		return estimator.Invalid("memory_duration", c.MemoryDuration, notWithWrap)
	case len(c.Horizons) > MaxHorizons:
		return estimator.Invalid("horizons", fmt.Sprint(len(c.Horizons), " long"), fmt.Sprint("at most ", MaxHorizons))
	}
	for i, horizon := range c.Horizons {
		field := fmt.Sprintf("horizons[%d]", i)
		if horizon <= 0 || horizon > MaxHorizon {
			return estimator.Invalid(field, horizon, "a time above 0 and at most 366 days, such as 3600s")
		}
		if slices.Contains(c.Horizons[:i], horizon) {
			return estimator.Invalid(field, horizon, "each horizon once")
		}
	}
	return nil
}

func (c Config) table() quantile.Config {
	table := quantile.Config{Probabilities: c.Probabilities, MemoryDuration: c.MemoryDuration, Held: c.Held}
	if len(table.Probabilities) == 0 {
		table.Probabilities = defaultProbabilities
	}
	if table.MemoryDuration == 0 {
		table.MemoryDuration = defaultMemory
	}
	return table
}
