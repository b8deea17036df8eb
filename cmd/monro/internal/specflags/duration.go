package specflags

import (
	"fmt"
	"regexp"
	"time"
)

// leadingDays splits "-1.5d12h" into its sign, its days and the rest.
var leadingDays = regexp.MustCompile(`^([-+]?)([\d.]+)d([\d.].*)?$`)

// ParseDuration is [time.ParseDuration] that also takes days, of 24 hours each: "7d", "1d12h".
func ParseDuration(text string) (time.Duration, error) {
	d, ok := parseWithDays(text)
	if !ok {
		return 0, fmt.Errorf("%q is not a time with its unit, such as 90s, 1h30m or 7d, of at most 292 years", text)
	}
	return d, nil
}

func parseWithDays(text string) (time.Duration, bool) {
	const hoursPerDay, longest = 24, time.Duration(1<<63 - 1)
	parts := leadingDays.FindStringSubmatch(text)
	if parts == nil {
		d, err := time.ParseDuration(text)
		return d, err == nil
	}
	hourPerDay, daysErr := time.ParseDuration(parts[2] + "h")
	rest, restErr := time.ParseDuration("0s" + parts[3])
	if daysErr != nil || restErr != nil || hourPerDay > (longest-rest)/hoursPerDay {
		return 0, false
	}
	d := hoursPerDay*hourPerDay + rest
	if parts[1] == "-" {
		d = -d
	}
	return d, true
}
