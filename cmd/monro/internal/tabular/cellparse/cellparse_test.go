package cellparse

import (
	"slices"
	"strings"
	"testing"
	"time"
)

func TestSpellingsOfNumbers(t *testing.T) {
	for cell, want := range map[string]float64{
		"+1.5": 1.5, ",5": 0.5, "−1,5e−2": -0.015, "0,125": 0.125, "1234,567": 1234.567, "1.035e3": 1035, "１２．５": 12.5,
		"1,234.5": 1234.5, "1.234,5": 1234.5, "1\u202f234,567": 1234.567, "1'234.567": 1234.567, "12,34,567": 1234567, "1\xa0234": 1234,
	} {
		if got, err := new(Numbers).Read(cell); err != nil || got != want {
			t.Errorf("%q: got %v, %v; want %v", cell, got, err, want)
		}
	}
	for _, cell := range []string{"1,2,3", "1.2.3", "12 34", "1,234,56", "1 234,567.8", "0 123", "1.234 567", "0x10", "1_000", "1-", "--1", "1e", ".", "5%", "2026-03-04", "1,234", "-12.345"} {
		if got, err := new(Numbers).Read(cell); err == nil {
			t.Errorf("%q was read as %v", cell, got)
		}
	}
}

func TestSpellingsOfOneTime(t *testing.T) {
	want := time.Date(2026, 3, 4, 15, 4, 30, 0, time.UTC)
	for format, cells := range map[TimeFormat][]string{
		"": {
			"2026-03-04T15:04:30Z", "2026-03-04 16:04:30+01:00", "2026-03-04t09:34:30,000-0530", "2026/3/4 15:04:30 UTC", "20260304T150430Z", "20260304150430",
			"2026-03-04 16:04:30 +0100 CET", "2026-03-04T16:04:30+01:00[Europe/Berlin]", "Wed, 04 Mar 2026 15:04:30 GMT", "Wed Mar  4 15:04:30 2026",
			"March 4th, 2026 at 3:04:30\u202fp.m.", "4. März 2026 15.04.30", "04/Mar/2026:10:04:30 -0500", "2026年3月4日 15:04:30", "Wed Mar 04 2026 16:04:30 GMT+0100 (CET)",
			"1772636670", "1772636670.0", "1772636670000", "1772636670000000", "1772636670000000000", "1.77263667e+09", "1,772,636,670",
		},
		"dmy":   {"04/03/2026 15:04:30", "4-Mar-26 3:04:30 PM", "2026-03-04 15:04:30"},
		"mdy":   {"3/4/26 3:04:30 pm"},
		"ymd":   {"26-03-04 15:04:30"},
		"unix":  {"1772636670"},
		"excel": {"46085,628125"},
	} {
		for _, cell := range cells {
			if got, err := (&Times{Format: format}).Read(cell); err != nil || !got.Time.Equal(want) {
				t.Errorf("%q: got %v, %v", cell, got.Time, err)
			}
		}
	}
	if got, err := new(Times).Read("1772636670.123456789"); err != nil || got.Time.Sub(want) != 123456789 {
		t.Errorf("the nanoseconds were lost: %v, %v", got.Time, err)
	}
	if got, err := new(Times).Read("2026-03-04 12:04:30 AM"); err != nil || want.Sub(got.Time) != 15*time.Hour {
		t.Errorf("just after midnight is %v, %v", got.Time, err)
	}
	for _, cell := range []string{"15:04:30", "2026-02-30", "2026-13-01", "2026-03-04 25:00", "2026-03-04 15:04 PM", "2026-03-04 15.5", "2026-03-04 soon", "0001-01-01", "4 Mar", "86400", "9999999999999999999"} {
		if got, err := new(Times).Read(cell); err == nil {
			t.Errorf("%q was read as %v", cell, got.Time)
		}
	}
}

func wallClock(at time.Time, zone *time.Location) Stamp {
	_, offset := at.In(zone).Zone()
	return Stamp{Time: at.UTC().Add(time.Duration(offset) * time.Second), Local: true}
}

func TestASeriesKeepsItsTimesThroughAYearOfClockChanges(t *testing.T) {
	for _, name := range []string{"Europe/Berlin", "America/Santiago", "Australia/Lord_Howe", "-03:30"} {
		zone, err := FindZone(name)
		if err != nil {
			t.Fatal(err)
		}
		for _, step := range []time.Duration{10 * time.Minute, 30 * time.Minute, time.Hour} {
			if name == "Australia/Lord_Howe" && step == time.Hour {
				continue // its repeat lasts half an hour, so such a series shows only one side of it
			}
			var times []time.Time
			for at := time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC); at.Year() == 2026; at = at.Add(step) {
				times = append(times, at)
			}
			for range 2 {
				var clock Clock
				for _, want := range times {
					if got, _, err := clock.Place(wallClock(want, zone), zone); err != nil || !got.Equal(want) {
						t.Fatalf("%s, every %v from %v: got %v, %v; want %v", name, step, times[0], got, err, want)
					}
				}
				slices.Reverse(times)
			}
		}
	}
}

func TestATimeThatAZoneNeverHadIsRefused(t *testing.T) {
	zone, _ := FindZone("Europe/Berlin")
	for cell, want := range map[string]string{"2026-03-29 02:30": "never was", "2026-07-01 12:00 EST": "--timezone"} {
		stamp, _ := new(Times).Read(cell)
		if _, _, err := new(Clock).Place(stamp, zone); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", cell, err)
		}
	}
}
