package readings

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

var missingMarkers = []string{"", "NA", "N/A", "#N/A", "NULL"}

func isMissing(cell string) bool {
	return slices.ContainsFunc(missingMarkers, func(marker string) bool { return strings.EqualFold(cell, marker) })
}

var summaryLabels = []string{"total", "totals", "subtotal", "grand total", "sum", "average", "mean"}

// summaryLabel finds the label with which a spreadsheet's row of totals begins.
func summaryLabel(cells []string) (label string, found bool) {
	label = cmp.Or(cells...)
	word := strings.TrimSuffix(label, ":")
	return label, slices.ContainsFunc(summaryLabels, func(known string) bool { return strings.EqualFold(word, known) })
}

var numberWithComma = regexp.MustCompile(`^[-+]?[\d.]*(,[\d.]+)+$`)

// parseNumber reads a decimal number. NaN and the infinities are numbers here,
// and so is what overflows to an infinity.
func parseNumber(cell string) (float64, error) {
	value, err := strconv.ParseFloat(cell, 64)
	switch {
	case err == nil || errors.Is(err, strconv.ErrRange):
		return value, nil
	case numberWithComma.MatchString(cell):
		return 0, fmt.Errorf("%s has a comma, which could mark decimals or thousands; write numbers like 1234.5", quote(cell))
	}
	return 0, fmt.Errorf("%s is not a number; want one such as -12.5, or NA for a missing one", quote(cell))
}

func isNumber(cell string) bool {
	_, err := parseNumber(cell)
	return err == nil
}

// unixTime has 10, 13, 16 or 19 whole digits: seconds down to nanoseconds, since 2001.
var unixTime = regexp.MustCompile(`^([1-9]\d{9}(?:\d{3}){0,3})(?:\.(\d+))?$`)

var (
	zonedLayouts    = []string{"2006-01-02 15:04:05Z07:00", "2006-01-02 15:04:05Z0700", "2006-01-02 15:04:05Z07", "2006-01-02 15:04:05 Z0700", "2006-01-02 15:04Z07:00"}
	zonelessLayouts = []string{time.DateTime, "2006-01-02 15:04", time.DateOnly}
)

// parseTime reads an ISO 8601 or a Unix time. One without a zone is taken as UTC.
func parseTime(cell string) (at time.Time, zoneless bool, err error) {
	if parts := unixTime.FindStringSubmatch(cell); parts != nil {
		const nanosecondDigits = 19
		digits := parts[1] + parts[2] + "000000000"
		if nanoseconds, err := strconv.ParseInt(digits[:nanosecondDigits], 10, 64); err == nil {
			return time.Unix(0, nanoseconds), false, nil
		}
	}
	text := strings.Replace(cell, "T", " ", 1)
	for i, layout := range slices.Concat(zonelessLayouts, zonedLayouts) {
		if at, err := time.Parse(layout, text); err == nil && time.Unix(0, at.UnixNano()).Equal(at) {
			return at, i < len(zonelessLayouts), nil
		}
	}
	return at, false, fmt.Errorf("%s is not a time; want one such as 2026-03-04T15:04:05Z, 2026-03-04 15:04:05 or 1772636645", quote(cell))
}

// quote shows a cell in a message: escaped, and cut short if it is long.
func quote(cell string) string {
	const most = 40
	if runes := []rune(cell); len(runes) > most {
		return strconv.Quote(string(runes[:most])) + "..."
	}
	return strconv.Quote(cell)
}
