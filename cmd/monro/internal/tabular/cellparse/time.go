package cellparse

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/monro/monro/cmd/monro/internal/tabular/records"
)

// A TimeFormat says what the cells of a time column cannot. Empty leaves it to them.
type TimeFormat string

// TimeFormats are the orders of a date's parts, the units of Unix time, and a spreadsheet's days.
var TimeFormats = []TimeFormat{"dmy", "mdy", "ymd", "unix", "unix-ms", "unix-us", "unix-ns", "excel"}

// orders say where the year, the month and the day are among a date's parts.
var orders = [...]struct {
	format           TimeFormat
	year, month, day int
}{{"dmy", 2, 1, 0}, {"mdy", 2, 0, 1}, {"ymd", 0, 1, 2}}

// The times that Unix nanoseconds can express.
var earliest, latest = time.Unix(0, math.MinInt64), time.Unix(0, math.MaxInt64)

// A Stamp is a time as a cell gives it.
type Stamp struct {
	// Time is a wall clock's reading, held as UTC, if Local is set.
	Time  time.Time
	Local bool
	// Abbreviation, such as CEST, is all that a local time says of its zone.
	Abbreviation string
}

// Times reads the cells of one column.
type Times struct {
	Format TimeFormat
	// excluded has a bit for each order that a cell has ruled out, witness being the last to do so.
	excluded uint8
	witness  string
	// unix says that a cell could be nothing but a Unix time.
	unix bool
}

// Read returns a cell's time, and learns from it.
func (t *Times) Read(cell string) (Stamp, error) {
	stamp, isCount, err := t.readCount(cell)
	if !isCount {
		stamp, err = t.readDate(cell)
	}
	if err == nil && (stamp.Time.Before(earliest) || stamp.Time.After(latest)) {
		err = notA(cell, "time", "want one between the years 1678 and 2262")
	}
	return stamp, err
}

func notATime(cell string) error {
	return notA(cell, "time", "want a date, such as 2026-03-04T15:04:05Z or 4 Mar 2026 15:04, or a Unix time")
}

func (t *Times) readDate(cell string) (Stamp, error) {
	var f fields
	if !f.scan(cell) {
		return Stamp{}, notATime(cell)
	}
	// A year in front, or a whole one beside a month's name, needs no convention.
	plain := f.date[0].digits == yearDigits || f.date[2].digits == yearDigits && (f.date[0].named || f.date[1].named)
	var days [len(orders)]time.Time
	var impossible uint8
	found, count, twofold := time.Time{}, 0, false
	for i, order := range orders {
		day, valid := f.day(order.year, order.month, order.day)
		if !valid || !plain && t.Format != "" && t.Format != order.format {
			impossible |= 1 << i
		} else if plain || t.excluded&(1<<i) == 0 {
			twofold = twofold || count > 0 && !day.Equal(found)
			days[i], found = day, day
			count++
		}
	}
	switch {
	case impossible == 1<<len(orders)-1 && t.Format != "" && !plain:
		return Stamp{}, notA(cell, "time", "--time-format is "+string(t.Format))
	case impossible == 1<<len(orders)-1:
		return Stamp{}, notATime(cell)
	case count == 0:
		return Stamp{}, Conflict{fmt.Errorf("%s and %s in the same column have day, month and year in different orders; mend one, or give --time-format",
			records.Quote(cell), records.Quote(t.witness))}
	case !plain && impossible&^t.excluded != 0:
		t.excluded, t.witness = t.excluded|impossible, strings.Clone(cell)
	}
	if twofold {
		return Stamp{}, unsettledDate(cell, days[:])
	}
	return Stamp{found.Add(f.clock - f.offset), !f.zoned, f.abbreviation}, nil
}

func unsettledDate(cell string, days []time.Time) error {
	var meanings, flags []string
	for i, day := range days {
		if !day.IsZero() {
			meanings, flags = append(meanings, day.Format("2 January 2006")), append(flags, "--time-format "+string(orders[i].format))
		}
	}
	return &Unsettled{cell, strings.Join(slices.Compact(meanings), " or "), strings.Join(flags, " or ")}
}
