package render

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

const (
	levelLabel, trendLabel, nextLabel = "level", "trend", "next"
	// briefSensorComponents are those three.
	briefSensorComponents = 3
)

// IsSensor reports whether an estimate is one for [Sensor].
func IsSensor(e *monrov1.Estimate) bool { return e.GetKind() == "sensor" }

// Sensor shows a sensor's estimate with what each number means, and without its diagnostic figures.
func Sensor(e *monrov1.Estimate, spec *monrov1.SensorSpec, now time.Time) string {
	numbers := sensorNumbersOf(e)
	memory := day.seconds
	if given := spec.GetMemoryDuration(); given != nil {
		memory = given.AsDuration().Seconds()
	}

	var facts Table
	if last, ok := e.GetFigures()["last"]; ok {
		facts.Add("last reading:", numbers.reading(last)+surprise(e))
	}
	if at := e.GetObservationTime(); at != nil {
		facts.Add("observed until:", at.AsTime().Format(time.RFC3339))
	}
	if invalid := e.GetFigures()["invalid"]; invalid > 0 {
		facts.Add("left out:", Counted(uint64(invalid), "invalid reading"))
	}

	var table Table
	table.Add("COMPONENT", "VALUE", "95% INTERVAL", "MEANING")
	for _, c := range e.GetComponents() {
		table.Add(c.GetLabel(), numbers.value(c), numbers.interval(c), meaning(c.GetLabel(), e.GetFigures(), memory))
	}
	return paragraphs(heading(e, now), facts.String(), table.String(), Notices(e.GetNotices()))
}

// surprise puts the last reading's tail probability in words.
func surprise(e *monrov1.Estimate) string {
	p, known := e.GetFigures()["tail_probability"]
	word := "ordinary"
	switch {
	case !known:
		return ""
	case p < 0.01:
		word = "rare"
	case slices.ContainsFunc(e.GetNotices(), func(n *monrov1.Notice) bool { return n.GetCode() == "unusual" }):
		return ", in an unusual stretch" // the forecast has followed it there
	case p < 0.05:
		word = "uncommon"
	}
	share := "under 0.01%"
	if p >= 1e-4 {
		share = rounded(new(100*p), 2) + "%"
	}
	return fmt.Sprintf(", %s (%s of recent ones were as surprising)", word, share)
}

// meaning says what a component is, given the quantiles' memory in seconds.
func meaning(label string, figures map[string]float64, memory float64) string {
	switch label {
	case levelLabel:
		return "the signal, without its noise"
	case trendLabel:
		if span, ok := figures["trend_span_seconds"]; ok {
			return "its slope over " + theLast(roughTime(span))
		} else if span, ok := figures["trend_span_observations"]; ok {
			return "its slope over " + theLast(Counted(uint64(math.Round(span)), "reading"))
		}
		return "its slope"
	case nextLabel:
		if spacing, ok := figures["spacing_seconds"]; ok {
			return "the next reading, " + roughTime(spacing) + " ahead"
		}
		return "the next reading"
	}
	if ahead, ok := strings.CutPrefix(label, "ahead_"); ok {
		if seconds, err := strconv.ParseFloat(strings.TrimSuffix(ahead, "s"), 64); err == nil {
			return "the reading " + exactTime(seconds) + " ahead"
		}
	}
	// Old readings fade, and are not cut off.
	recently := "about " + theLast(exactTime(memory))
	switch p, err := strconv.ParseFloat(label, 64); {
	case err != nil:
		return "" // a newer daemon's
	case p == 0.5:
		return "the median of " + recently
	case p < 0.5:
		return percent(p) + " lay below, in " + recently
	default:
		return percent(1-p) + " lay above, in " + recently
	}
}

func percent(share float64) string { return rounded(new(100*share), usualDigits) + "%" }
