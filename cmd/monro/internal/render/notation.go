package render

import (
	"strings"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// A notation is how the components of one estimate are written.
type notation struct {
	value, interval func(*monrov1.Component) string
	// brief is how many of them stand for the whole, in a list or on a board.
	brief int
}

func notationOf(e *monrov1.Estimate) notation {
	if IsSensor(e) {
		numbers := sensorNumbersOf(e)
		return notation{numbers.value, numbers.interval, briefSensorComponents}
	}
	return notation{value, interval, briefComponents}
}

func (n notation) alone(c *monrov1.Component) string { return n.value(c) }

func (n notation) withInterval(c *monrov1.Component) string {
	return strings.TrimSuffix(n.value(c)+" "+n.interval(c), " "+absent)
}
