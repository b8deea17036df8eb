package payload

import (
	"fmt"
	"time"
	_ "time/tzdata" // Windows and small containers have no zone database

	"github.com/monro/monro/server/internal/naming"
)

func findZone(name string) (*time.Location, error) {
	if offset, ok := parseOffset(name); ok {
		return time.FixedZone(name, int(offset/time.Second)), nil
	}
	zone, err := time.LoadLocation(name)
	if err != nil {
		return nil, fmt.Errorf("the time zone %q is unknown; want a name such as Europe/Berlin, an offset such as +01:00, UTC or Local", naming.Clip(name))
	}
	return zone, nil
}

// parseOffset reads Z, +01, +0100 or +01:00.
func parseOffset(text string) (_ time.Duration, ok bool) {
	var hours, minutes string
	switch {
	case text == "Z" || text == "z":
		return 0, true
	case len(text) == len("+01"):
		hours, minutes = text[1:], "00"
	case len(text) == len("+0100"), len(text) == len("+01:00") && text[3] == ':':
		hours, minutes = text[1:3], text[len(text)-2:]
	default:
		return 0, false
	}
	h, hoursOK := twoDigits(hours, 24)
	m, minutesOK := twoDigits(minutes, 60)
	offset := h*time.Hour + m*time.Minute
	if text[0] == '-' {
		offset = -offset
	}
	return offset, hoursOK && minutesOK && (text[0] == '+' || text[0] == '-')
}

func twoDigits(text string, limit time.Duration) (_ time.Duration, ok bool) {
	n := 10*time.Duration(text[0]-'0') + time.Duration(text[1]-'0')
	return n, isDigit(text[0]) && isDigit(text[1]) && n < limit
}

// placeInZone returns when a zone's clocks showed a time. If they showed it twice, as in
// autumn, that is the instant nearer to arrival. It fails for a time that they skipped.
func placeInZone(wall time.Time, zone *time.Location, arrival time.Time) (best time.Time, ok bool) {
	offsetAt := func(at time.Time) time.Duration {
		_, seconds := at.In(zone).Zone()
		return time.Duration(seconds) * time.Second
	}
	const day = 24 * time.Hour // more than any offset, and less than the time between two changes
	before, after := offsetAt(wall.Add(-day)), offsetAt(wall.Add(day))
	if before == after {
		return wall.Add(-before), true
	}
	for _, offset := range [...]time.Duration{before, after} {
		at := wall.Add(-offset)
		if offsetAt(at) == offset && (!ok || at.Sub(arrival).Abs() < best.Sub(arrival).Abs()) {
			best, ok = at, true
		}
	}
	return best, ok
}
