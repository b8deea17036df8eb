package payload

import (
	"bytes"
	"math"
	"strconv"
	"time"
)

const (
	// maxAhead is how fast a device's clock may be.
	maxAhead = 10 * time.Minute
	// wallLayout is a date and time with no zone, and Tasmota's form.
	wallLayout = "2006-01-02T15:04:05"
	// maxUnixSeconds tells the units of Unix time apart: as seconds it is in 2255, and as milliseconds in 1970.
	maxUnixSeconds = 9e9
)

// earliest is after the years that an unset clock shows, which starts at 1970 or 2000 and runs on from there.
var earliest = time.Date(2010, time.January, 1, 0, 0, 0, 0, time.UTC)

func believable(at, arrival time.Time) bool {
	return !at.Before(earliest) && !at.After(arrival.Add(maxAhead))
}

// parseTime reads the value of a time field. zone may be nil.
func parseTime(text []byte, zone *time.Location, arrival time.Time) (_ time.Time, ok bool) {
	text = unescape(text) // some encoders escape the plus of an offset
	if hasOnlyNumerals(text) {
		return parseUnix(text)
	}
	if len(text) < len(wallLayout) {
		return time.Time{}, false
	}
	suffix := bytes.TrimLeft(text[len(wallLayout):], ".0123456789")
	wall, ok := parseWall(text[:len(text)-len(suffix)])
	switch {
	case ok && len(suffix) > 0:
		offset, ok := parseOffset(string(suffix))
		return wall.Add(-offset), ok
	case ok && zone != nil:
		return placeInZone(wall, zone, arrival)
	}
	return time.Time{}, false
}

// parseWall reads a date and time as if they were in UTC.
func parseWall(text []byte) (wall time.Time, ok bool) {
	const separator = len(time.DateOnly)
	// In this form the standard library reads it several times as fast as by a layout.
	stamp := append(append(make([]byte, 0, len(time.RFC3339Nano)), text...), 'Z')
	if stamp[separator] == ' ' || stamp[separator] == 't' {
		stamp[separator] = 'T'
	}
	err := wall.UnmarshalText(stamp)
	return wall, err == nil
}

// parseUnix reads seconds, milliseconds, microseconds or nanoseconds, whichever their size suggests.
func parseUnix(text []byte) (_ time.Time, ok bool) {
	count, err := strconv.ParseFloat(string(text), 64)
	if err != nil || count < 0 || count >= maxUnixSeconds*float64(time.Second) {
		return time.Time{}, false
	}
	unit := time.Second
	for count*unit.Seconds() >= maxUnixSeconds && unit > time.Nanosecond {
		unit /= 1000
	}
	if bytes.ContainsAny(text, "eE") {
		return time.Unix(0, int64(math.Round(count*float64(unit)))), true
	}
	// A float has too few digits for the nanoseconds of today.
	whole, fraction, _ := bytes.Cut(text, []byte("."))
	units, err := strconv.ParseInt(string(whole), 10, 64)
	elapsed := time.Duration(units) * unit
	for _, digit := range fraction {
		unit /= 10
		elapsed += time.Duration(digit-'0') * unit
	}
	return time.Unix(0, int64(elapsed)), err == nil
}
