package mqtt

import (
	"slices"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/mqtt/payload"
)

// columns gather readings, and make a request in which each name comes once.
type columns struct {
	names   []string
	placeOf map[string]int
	counts  []uint32
	states  []bool
	// There is a place and a value for each reading, and a time for each or for none.
	places []int
	values []float64
	times  []int64
}

// add takes 0 for no time.
func (c *columns) add(reading payload.Reading, time int64) {
	place, known := c.placeOf[reading.Name]
	if !known {
		if place = len(c.names); c.placeOf == nil {
			c.placeOf = map[string]int{}
		}
		c.placeOf[reading.Name], c.names, c.counts, c.states = place, append(c.names, reading.Name), append(c.counts, 0), append(c.states, reading.IsState)
	}
	c.counts[place]++
	if c.places, c.values = append(c.places, place), append(c.values, reading.Value); time != 0 {
		c.times = append(c.times, time)
	}
}

// take empties the columns, and returns nil if they were empty.
func (c *columns) take() *monrov1.ObserveRequest {
	if len(c.values) == 0 {
		return nil
	}
	request := &monrov1.ObserveRequest{
		Names: c.names, Counts: c.counts, States: c.states, Widths: slices.Repeat([]uint32{1}, len(c.names)),
		Values: make([]float64, len(c.values)), Times: make([]int64, len(c.times)),
	}
	next := make([]uint32, len(c.names))
	for place := 1; place < len(next); place++ {
		next[place] = next[place-1] + c.counts[place-1]
	}
	for i, place := range c.places {
		if request.Values[next[place]] = c.values[i]; len(c.times) > 0 {
			request.Times[next[place]] = c.times[i]
		}
		next[place]++
	}
	clear(c.placeOf)
	*c = columns{placeOf: c.placeOf, places: c.places[:0], values: c.values[:0], times: c.times[:0]}
	return request
}
