package readings

import (
	"fmt"
	"time"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/codec"
)

// A tally counts invalid observations, and keeps the run of them that no valid one has ended.
type tally struct {
	count, run uint64
	// latest is the run's latest invalid value.
	latest float64
	// since is when the run began, in Unix nanoseconds, or 0 if that is not known.
	since int64
}

func (t *tally) add(value float64, at estimator.Time) {
	if t.run == 0 {
		t.since = at.UnixNano
	}
	t.count, t.run, t.latest = t.count+1, t.run+1, value
}

func (t *tally) endRun() { t.run = 0 }

// describeRun takes what is wrong with the latest value.
func (t *tally) describeRun(objection string) string {
	var when string
	if t.since != 0 {
		when = time.Unix(0, t.since).UTC().Format(time.RFC3339)
	}
	var run string
	switch {
	case t.run == 1 && when == "":
		run = "The latest reading is invalid, and is left out: it"
	case t.run == 1:
		run = fmt.Sprintf("The latest reading, at %s, is invalid, and is left out: it", when)
	case when == "":
		run = fmt.Sprintf("The latest %d readings are invalid, and are left out: the last", t.run)
	default:
		run = fmt.Sprintf("The latest %d readings, since %s, are invalid, and are left out: the last", t.run, when)
	}
	return fmt.Sprintf("%s is %s, %s. Check the sensor, its wiring and its power, and that the spec's readings suit its units.", run, spell(t.latest), objection)
}

func (t *tally) code(c *codec.Codec) {
	c.Count(&t.count, &t.run)
	if c.Require(t.run <= t.count, "more readings are invalid in a row than in all"); t.run > 0 {
		c.Float(&t.latest)
		c.Int(&t.since)
	}
}

// spell writes a value as its sender would: 4294967295, not 4.294967295e+09.
func spell(v float64) string { return fmt.Sprintf("%.15g", v) }
