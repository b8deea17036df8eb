package cellparse

import (
	"errors"
	"fmt"
	"time"
	_ "time/tzdata" // Windows and small containers have no zone database
)

// FindZone returns the zone with an IANA name, a fixed offset such as +01:00, or "Local".
func FindZone(name string) (*time.Location, error) {
	if name != "" && (name[0] == '+' || name[0] == '-') {
		var f fields
		if rest, ok := f.scanOffset(name); ok && rest == "" {
			return time.FixedZone(name, int(f.offset/time.Second)), nil
		}
	} else if zone, err := time.LoadLocation(name); err == nil && name != "" {
		return zone, nil
	}
	return nil, errors.New("want a name such as Europe/Berlin, an offset such as +01:00, UTC or Local")
}

// A Clock places the local times of one series in a zone. When clocks go back an
// hour comes twice, and the order of the series tells which of the two a time is in.
type Clock struct {
	// last is the previous reading of the wall clock, and step the last change in it that went the series' way.
	last time.Time
	step time.Duration
	// turned says that the series has entered the repeated hour for the second time.
	turned bool
}

// Place returns the instant of a stamp, and whether it took the series' order to tell.
func (c *Clock) Place(stamp Stamp, zone *time.Location) (at time.Time, byOrder bool, err error) {
	if !stamp.Local {
		return stamp.Time, false, nil
	}
	wall := stamp.Time
	early, late, err := instants(stamp, zone)
	if err != nil {
		return at, false, err
	}
	var step time.Duration
	if !c.last.IsZero() {
		step = wall.Sub(c.last)
	}
	c.last = wall
	shift := late.Sub(early)
	if shift == 0 {
		if c.turned = false; step != 0 {
			c.step = step
		}
		return early, false, nil
	}
	newestFirst := c.step < 0
	switch {
	case step.Abs() >= shift: // this is the first time in the hour
		c.step, c.turned, newestFirst = step, false, step < 0
	case step == 0: // an hourly series shows the same time twice; a faster one has a duplicate
		c.turned = c.turned || c.step.Abs() >= shift
	case (step < 0) != newestFirst:
		c.turned = true
	default:
		c.step = step
	}
	if c.turned != newestFirst {
		return late, true, nil
	}
	return early, true, nil
}

// instants returns when a zone's clocks first and last show a local time.
func instants(stamp Stamp, zone *time.Location) (early, late time.Time, err error) {
	if zone == time.UTC && stamp.Abbreviation == "" {
		return stamp.Time, stamp.Time, nil
	}
	const day = 24 * time.Hour
	for _, near := range [...]time.Duration{-day, day} {
		_, offset := stamp.Time.Add(near).In(zone).Zone()
		at := stamp.Time.Add(-time.Duration(offset) * time.Second)
		if name, actual := at.In(zone).Zone(); actual == offset && (stamp.Abbreviation == "" || stamp.Abbreviation == name) {
			if late = at; early.IsZero() {
				early = at
			}
		}
	}
	switch {
	case !early.IsZero():
	case stamp.Abbreviation != "":
		err = fmt.Errorf("%s is not the time kept in %v on %s; name its zone with --timezone, such as Europe/Berlin",
			stamp.Abbreviation, zone, stamp.Time.Format(time.DateOnly))
	default:
		err = fmt.Errorf("%s never was in %v, whose clocks went forward; for a clock that ignores summer time, give --timezone an offset such as +01:00",
			stamp.Time.Format(time.DateTime), zone)
	}
	return early, late, err
}
