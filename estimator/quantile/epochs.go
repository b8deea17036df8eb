package quantile

import (
	"math"

	"github.com/monro/monro/estimator/internal/running"
	"github.com/monro/monro/internal/codec"
)

const (
	epochsPerMemory = 6
	// epochFade is the length of an epoch, as the exponent by which a weight usually fades in it.
	epochFade = float64(fadePerMemory) / epochsPerMemory
	// At a steady rate, what is older than the memory has 1/(e² - 1) of the weight of the rest.
	// Chance takes sparse readings to a few times that, so only more than maxOldOdds is an excess.
	maxOldOdds = 0.5
	// Each epoch takes hasteGain of the excess, as an exponent, and at most maxHaste.
	hasteGain = 0.6
	maxHaste  = 3
	// hasteKeep of one epoch's haste lasts into the next. That takes the old weight
	// well below its usual share, as it must be to leave a high quantile.
	hasteKeep = 0.6
)

// epochs keeps a dense past from outweighing a sparse present. It knows the weight
// of each recent part of the memory and of all that is older, and while the older has
// too much, it makes everything fade faster. That costs effective count for a while.
//
// It measures time by the exponent that a weight usually fades by.
type epochs struct {
	// weights begin with the present epoch, and are relative to an observation made now.
	weights [epochsPerMemory]float64
	older   float64
	phase   float64
	// haste is the exponent that the present epoch adds.
	haste float64
}

// pass lets time go by, and returns the exponent to fade by.
func (e *epochs) pass(elapsed float64) (exponent float64) {
	for e.phase+elapsed >= epochFade {
		rest := epochFade - e.phase
		if exponent += rest * (1 + e.haste/epochFade); exponent >= maxFade {
			*e = epochs{}
			return exponent
		}
		elapsed = max(elapsed-rest, 0)
		e.turn()
	}
	e.phase += elapsed
	return exponent + elapsed*(1+e.haste/epochFade)
}

func (e *epochs) turn() {
	recent := 0.0
	for _, weight := range e.weights {
		recent += weight
	}
	e.haste = running.Flush(e.haste * hasteKeep)
	if e.older > maxOldOdds*recent {
		e.haste = max(e.haste, min(hasteGain*math.Log(e.older/(maxOldOdds*recent)), maxHaste))
	}
	e.older += e.weights[epochsPerMemory-1]
	copy(e.weights[1:], e.weights[:])
	e.weights[0], e.phase = 0, 0
}

func (e *epochs) fade(factor float64) {
	for i := range e.weights {
		e.weights[i] *= factor
	}
	e.older *= factor
}

func (e *epochs) add(weight, age float64) {
	if age <= e.phase {
		e.weights[0] += weight
	} else if back := math.Ceil((age - e.phase) / epochFade); back < epochsPerMemory {
		e.weights[int(back)] += weight
	} else {
		e.older += weight
	}
}

func (e *epochs) code(c *codec.Codec) {
	c.AllBetween(0, maxTotal, e.weights[:])
	c.Between(0, maxTotal, &e.older)
	c.Between(0, epochFade, &e.phase)
	c.Between(0, maxHaste, &e.haste)
}
