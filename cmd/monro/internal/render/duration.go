package render

import (
	"math"
	"strings"
)

// A timeUnit has a length in seconds.
type timeUnit struct {
	name, symbol string
	seconds      float64
}

var (
	day    = timeUnit{"day", "day", 86400}
	hour   = timeUnit{"hour", "h", 3600}
	minute = timeUnit{"minute", "min", 60}
	second = timeUnit{"second", "s", 1}
	// timeUnits has the longest first.
	timeUnits = []timeUnit{day, hour, minute, second}
)

func (u timeUnit) counted(n float64) string {
	if n == 1 {
		return "1 " + u.name
	}
	return Exact(n) + " " + u.name + "s"
}

// exactTime writes seconds in the longest unit that divides them: "1 day", "90 minutes", "0.5 seconds".
func exactTime(seconds float64) string {
	for _, unit := range timeUnits {
		if math.Mod(seconds, unit.seconds) == 0 {
			return unit.counted(seconds / unit.seconds)
		}
	}
	return second.counted(seconds)
}

// roughTime writes a measured time in a whole number of units, or a very short one to two digits.
func roughTime(seconds float64) string {
	for _, unit := range timeUnits {
		if n := seconds / unit.seconds; n >= 2 || math.Abs(n-1) < 0.05 {
			return unit.counted(math.Round(n))
		}
	}
	return rounded(&seconds, 2) + " seconds"
}

// theLast turns "1 day" into "the last day".
func theLast(time string) string { return "the last " + strings.TrimPrefix(time, "1 ") }
