package cellparse

import (
	"strconv"
	"strings"
	"time"
	"unicode/utf8"
)

const (
	yearDigits, compactDateDigits = 4, 8
	// firstShortYear is the earliest that two digits stand for, as in POSIX.
	firstShortYear = 1969
	maxOffsetHours = 18
)

// A part is a date's year, month or day.
type part struct {
	value, digits int
	// named says that it is a month's name.
	named bool
}

// fields are what a written time holds, before the order of its date is known.
type fields struct {
	date            [3]part
	parts           int
	clock, offset   time.Duration
	hasClock, zoned bool
	// hasOffset is set by a number of hours, which may follow "UTC".
	hasOffset    bool
	abbreviation string
}

// scan reports whether text is a date, with or without a clock and a zone.
func (f *fields) scan(text string) bool {
	for ok := true; text != ""; {
		switch c := text[0]; {
		case isDigit(c):
			text, ok = f.scanNumber(text)
		case (c == '+' || c == '-') && f.hasClock && f.parts == len(f.date):
			text, ok = f.scanOffset(text)
		case c == ' ' || c == '-' || c == '/' || c == '.' || c == ',' || c == '_' || c == ':' && !f.hasClock:
			text = text[1:]
		case c >= utf8.RuneSelf && strings.TrimLeft(text, wideSeparators) != text:
			text = strings.TrimLeft(text, wideSeparators)
		default:
			text, ok = f.scanWord(text)
		}
		if !ok {
			return false
		}
	}
	return f.parts == len(f.date)
}

func (f *fields) add(p part) bool {
	if f.parts == len(f.date) {
		return false
	}
	f.date[f.parts] = p
	f.parts++
	return true
}

func (f *fields) scanNumber(text string) (rest string, ok bool) {
	digits, rest := cutDigits(text)
	switch {
	case f.parts == 0 && len(digits) >= compactDateDigits:
		f.date, f.parts = [3]part{numberPart(text[:4]), numberPart(text[4:6]), numberPart(text[6:8])}, len(f.date)
		return text[compactDateDigits:], true
	case !f.hasClock && (f.parts == len(f.date) || len(digits) <= 2 && strings.HasPrefix(rest, ":")):
		return f.scanClock(text)
	}
	return rest, len(digits) <= yearDigits && f.add(numberPart(digits))
}

func numberPart(digits string) part {
	p := part{digits: len(digits)}
	for _, c := range []byte(digits) {
		p.value = 10*p.value + int(c-'0')
	}
	return p
}

// scanClock reads 15:04:05.5, 3:04, 15.04.05, 150405 or 15.
func (f *fields) scanClock(text string) (rest string, ok bool) {
	f.hasClock = true
	first, after := cutDigits(text)
	compact, separator := len(first) > 2, ":"
	if compact {
		separator = ""
	} else if strings.HasPrefix(after, ".") {
		separator = "."
	}
	for i, unit := range [...]time.Duration{time.Hour, time.Minute, time.Second} {
		digits, _ := cutDigits(text)
		if compact {
			digits = digits[:min(2, len(digits))]
		}
		// 24:00 ends a day, and a leap second is the 60th.
		value, most := numberPart(digits).value, [...]int{24, 59, 60}[i]
		if len(digits) > 2 || len(digits) < 2 && (compact || i > 0 && separator == ".") || value > most {
			return "", false
		}
		f.clock, text = f.clock+time.Duration(value)*unit, text[len(digits):]
		if unit == time.Second {
			text = f.scanFraction(text)
		} else if next, found := strings.CutPrefix(text, separator); found && next != "" && isDigit(next[0]) {
			text = next
		} else {
			break
		}
	}
	return text, f.clock <= 24*time.Hour
}

func (f *fields) scanFraction(text string) (rest string) {
	if len(text) < 2 || text[0] != '.' && text[0] != ',' || !isDigit(text[1]) {
		return text
	}
	digits, rest := cutDigits(text[1:])
	var room [fractionDigits]byte
	nanoseconds, _ := strconv.Atoi(string(appendPadded(room[:0], digits, fractionDigits)))
	f.clock += time.Duration(nanoseconds)
	return rest
}

// scanOffset reads +01:00, +0100, +01 or +1.
func (f *fields) scanOffset(text string) (rest string, ok bool) {
	hours, rest := cutDigits(text[1:])
	minutes := "00"
	if len(hours) == len("0100") {
		hours, minutes = hours[:2], hours[2:]
	} else if after, found := strings.CutPrefix(rest, ":"); found {
		minutes, rest = cutDigits(after)
	}
	h, m := numberPart(hours), numberPart(minutes)
	if f.hasOffset || h.digits == 0 || h.digits > 2 || m.digits != 2 || h.value > maxOffsetHours || m.value >= 60 {
		return "", false
	}
	if f.offset = time.Duration(h.value)*time.Hour + time.Duration(m.value)*time.Minute; text[0] == '-' {
		f.offset = -f.offset
	}
	f.zoned, f.hasOffset = true, true
	return rest, true
}

// day returns the date whose year, month and day are at the given places, if there is one.
func (f *fields) day(yearAt, monthAt, dayAt int) (time.Time, bool) {
	year, month, day := f.date[yearAt], f.date[monthAt], f.date[dayAt]
	if year.digits != 2 && year.digits != yearDigits || month.digits > 2 || day.named || day.digits > 2 || month.value < 1 || month.value > 12 {
		return time.Time{}, false
	}
	if year.digits == 2 {
		year.value = firstShortYear + (year.value+100-firstShortYear%100)%100
	}
	date := time.Date(year.value, time.Month(month.value), day.value, 0, 0, 0, 0, time.UTC)
	return date, date.Day() == day.value
}
