package render

import (
	"math"
	"slices"
	"strconv"
	"strings"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// leastSteps is how many steps of its last digit an interval spans, at the least.
const leastSteps = 4

// sensorNumbers writes a sensor's components to the digits that their intervals warrant, and its trend in a unit for people.
type sensorNumbers struct {
	// width is that of the interval which sets the digits of all that is in the readings' unit, or 0.
	width float64
	// per is the trend's unit of time.
	per timeUnit
}

// perReading stands in for a unit of time where readings have no timestamps.
var perReading = timeUnit{"reading", "reading", 1}

func sensorNumbersOf(e *monrov1.Estimate) sensorNumbers {
	return sensorNumbers{width: commonWidth(e.GetComponents()), per: trendUnit(e.GetFigures())}
}

// commonWidth is that of the narrowest interval, within limits, or 0 if there is none.
func commonWidth(components []*monrov1.Component) float64 {
	// An interval far narrower than the next reading's adds no digits, and the largest value keeps three.
	const ofNext, ofLargest = 1e-3, leastSteps / 100.0
	var widths []float64
	var next, largest float64
	for _, c := range components {
		if c.GetLabel() == trendLabel {
			continue
		}
		largest = max(largest, math.Abs(c.GetValue()))
		if widthOf(c) > 0 {
			widths = append(widths, widthOf(c))
		}
		if c.GetLabel() == nextLabel {
			next = widthOf(c)
		}
	}
	if len(widths) == 0 {
		return 0
	}
	return max(min(slices.Min(widths), ofLargest*largest), ofNext*next)
}

// trendUnit is an hour, unless the trend looks back so briefly or so far that an hour would mislead.
func trendUnit(figures map[string]float64) timeUnit {
	if _, timed := figures["spacing_seconds"]; !timed {
		return perReading
	}
	switch span, known := figures["trend_span_seconds"]; {
	case known && span < minute.seconds:
		return minute
	case span >= day.seconds:
		return day
	default:
		return hour
	}
}

// widthOf is 0 unless the interval is closed.
func widthOf(c *monrov1.Component) float64 {
	if c.Lower == nil || c.Upper == nil {
		return 0
	}
	return c.GetUpper() - c.GetLower()
}

func (n sensorNumbers) value(c *monrov1.Component) string {
	switch {
	case c.Value == nil:
		return absent
	case c.GetLabel() != trendLabel:
		return n.number(c, c.GetValue())
	}
	text := n.number(c, c.GetValue())
	if c.GetValue() > 0 && strings.Trim(text, "0.") != "" {
		text = "+" + text
	}
	return text + "/" + n.per.symbol
}

func (n sensorNumbers) interval(c *monrov1.Component) string {
	return bracketed(c, func(x float64) string { return n.number(c, x) })
}

func (n sensorNumbers) number(c *monrov1.Component, x float64) string {
	if c.GetLabel() == trendLabel {
		return resolved(x*n.per.seconds, widthOf(c)*n.per.seconds)
	}
	return resolved(x, n.width)
}

// reading writes a number as it was sent, unless that is long.
func (n sensorNumbers) reading(x float64) string {
	const longest = 8
	if text := Exact(x); len(text) <= longest {
		return text
	}
	return resolved(x, n.width)
}

// resolved writes x with the fewest decimals that resolve an interval of this width.
// Where that is no guide, or would take a row of zeros, it keeps significant digits instead.
func resolved(x, width float64) string {
	const mostDecimals, leastDigits = 6, 3
	if !(width > 0) {
		return rounded(&x, usualDigits)
	}
	decimals := max(0, -math.Floor(math.Log10(width/leastSteps)))
	if decimals > mostDecimals || math.Abs(x) >= 1e15 {
		digits := math.Ceil(math.Log10(math.Abs(x)/width)) + 1
		return rounded(&x, int(min(max(digits, leastDigits), mostDigits)))
	}
	text := strconv.FormatFloat(x, 'f', int(decimals), 64)
	if strings.Trim(text, "-0.") == "" {
		return strings.TrimPrefix(text, "-")
	}
	return text
}
