package cellparse

import (
	"math"
	"strconv"
	"strings"
	"time"
)

const (
	// secondDigits and nanosecondDigits are the lengths of Unix times since 2001.
	secondDigits, nanosecondDigits = 10, 19
	fractionDigits                 = nanosecondDigits - secondDigits
	// firstExcelDay follows the 29 February 1900 that spreadsheets wrongly count.
	firstExcelDay, lastExcelDay = 61, 132_000
)

// unitDigits is how many digits each unit lacks to be nanoseconds.
var unitDigits = map[TimeFormat]int{"unix": 9, "unix-ms": 6, "unix-us": 3, "unix-ns": 0}

var excelEpoch = time.Date(1899, time.December, 30, 0, 0, 0, 0, time.UTC)

// readCount reads a time that is one number, if the cell is that.
func (t *Times) readCount(cell string) (stamp Stamp, isCount bool, err error) {
	whole, fraction, isCount := splitCount(cell)
	if !isCount {
		return stamp, false, nil
	}
	lacking, isUnit := unitDigits[t.Format]
	switch digits := len(whole); {
	case isUnit:
	case t.Format == "excel":
		days, _ := strconv.ParseFloat(whole+"."+fraction, 64)
		if days < firstExcelDay || days > lastExcelDay {
			return stamp, true, notA(cell, "time", "want a spreadsheet's count of days, such as 46085.625")
		}
		const dayMilliseconds = 24 * 60 * 60 * 1000
		return Stamp{Time: excelEpoch.Add(time.Duration(math.Round(days*dayMilliseconds)) * time.Millisecond), Local: true}, true, nil
	case fraction == "" && isCompactDate(whole) && (t.Format == "ymd" || digits == len("20060102") || digits == len("20060102150405")):
		return stamp, false, nil
	case digits < secondDigits || digits > nanosecondDigits || (digits-secondDigits)%groupDigits != 0 || whole[0] == '0' || whole[0] == '-':
		return stamp, true, notA(cell, "time", "say what it counts with --time-format: unix, unix-ms, unix-us, unix-ns, excel or ymd")
	case !t.unix && fraction == "" && isCompactDate(whole):
		return stamp, true, &Unsettled{cell, "a Unix time or a date and an hour", "--time-format unix or --time-format ymd"}
	default:
		lacking, t.unix = nanosecondDigits-digits, true
	}
	var room [32]byte
	nanoseconds, err := strconv.ParseInt(string(appendPadded(append(room[:0], whole...), fraction, lacking)), 10, 64)
	if err != nil {
		return stamp, true, notA(cell, "time", "want one between the years 1678 and 2262")
	}
	return Stamp{Time: time.Unix(0, nanoseconds).UTC()}, true, nil
}

// splitCount parts a number at its decimal mark, keeping every digit, as a float could not.
func splitCount(cell string) (whole, fraction string, ok bool) {
	sign := len(cell) - len(strings.TrimPrefix(cell, "-"))
	digits, rest := cutDigits(cell[sign:])
	if digits == "" {
		return "", "", false
	}
	whole = cell[:sign+len(digits)]
	if rest != "" && (rest[0] == byte(Point) || rest[0] == byte(Comma)) {
		fraction, rest = cutDigits(rest[1:])
	}
	if rest == "" {
		return whole, fraction, true
	} else if rest[0] == 'e' || rest[0] == 'E' {
		if shift, err := strconv.Atoi(rest[1:]); err == nil && shift >= 0 && shift < nanosecondDigits {
			return string(appendPadded([]byte(whole), fraction, shift)), fraction[min(shift, len(fraction)):], true
		}
	}
	// A spreadsheet may have grouped the digits. Two separators cannot be decimal marks.
	for _, mark := range []Mark{Point, Comma} {
		const mostExact = 1 << 53
		if len(digits) <= groupDigits {
			if value, fits := mark.Read(cell); fits && value >= 1e6 && value < mostExact {
				whole, fraction, _ = strings.Cut(strconv.FormatFloat(value, 'f', -1, 64), ".")
				return whole, fraction, true
			}
		}
	}
	return "", "", false
}

// appendPadded appends the first n digits of a fraction.
func appendPadded(to []byte, fraction string, n int) []byte {
	to = append(to, fraction[:min(n, len(fraction))]...)
	for range n - len(fraction) {
		to = append(to, '0')
	}
	return to
}

func cutDigits(text string) (digits, rest string) {
	end := 0
	for end < len(text) && isDigit(text[end]) {
		end++
	}
	return text[:end], text[end:]
}

// isCompactDate reports whether digits could be a date such as 20260304, with or without a clock.
func isCompactDate(digits string) bool {
	if !strings.HasPrefix(digits, "19") && !strings.HasPrefix(digits, "20") {
		return false
	}
	var f fields
	if !f.scan(digits) {
		return false
	}
	_, valid := f.day(0, 1, 2)
	return valid
}
