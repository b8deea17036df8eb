package render

import (
	"math"
	"strconv"
	"strings"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

const (
	// absent stands for a number that does not exist.
	absent      = "-"
	usualDigits = 6
	// mostDigits stops short of rounding error.
	mostDigits = 14
)

// Count writes n with its thousands grouped.
func Count(n uint64) string {
	digits := strconv.FormatUint(n, 10)
	for at := len(digits) - 3; at > 0; at -= 3 {
		digits = digits[:at] + "," + digits[at:]
	}
	return digits
}

// Counted writes n and a noun, in the plural if need be.
func Counted(n uint64, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return Count(n) + " " + noun
}

// Exact writes a number so that it reads back as the same one.
func Exact(x float64) string {
	if size := math.Abs(x); size >= 1e-4 && size < 1e15 {
		return strconv.FormatFloat(x, 'f', -1, 64)
	}
	return strconv.FormatFloat(x, 'g', -1, 64)
}

// rounded keeps so many significant digits, and all before the point.
func rounded(x *float64, digits int) string {
	if x == nil {
		return absent
	}
	if size := math.Abs(*x); size >= 1 && size < 1e15 {
		digits = max(digits, int(math.Log10(size))+1)
	}
	short, _ := strconv.ParseFloat(strconv.FormatFloat(*x, 'g', digits, 64), 64)
	return Exact(short)
}

// figure writes a whole number as a count, which it is likely to be.
func figure(x float64) string {
	const maxExactCount = 1 << 53
	if x >= 0 && x <= maxExactCount && x == math.Trunc(x) {
		return Count(uint64(x))
	}
	return rounded(&x, usualDigits)
}

// digitsFor is enough significant digits to tell the ends of an interval apart.
func digitsFor(c *monrov1.Component) int {
	width := c.GetUpper() - c.GetLower()
	if c.Lower == nil || c.Upper == nil || width <= 0 {
		return usualDigits
	}
	size := max(math.Abs(c.GetLower()), math.Abs(c.GetUpper()))
	return int(min(max(math.Ceil(math.Log10(size/width))+2, usualDigits), mostDigits))
}

func value(c *monrov1.Component) string { return rounded(c.Value, digitsFor(c)) }

func interval(c *monrov1.Component) string {
	return bracketed(c, func(x float64) string { return rounded(&x, digitsFor(c)) })
}

// bracketed writes an interval as "[1.5, 2.5]", with "inf" for an open end.
func bracketed(c *monrov1.Component, write func(float64) string) string {
	if c.Lower == nil && c.Upper == nil {
		return absent
	}
	ends := []string{"-inf", "inf"}
	for i, end := range []*float64{c.Lower, c.Upper} {
		if end != nil {
			ends[i] = write(*end)
		}
	}
	return "[" + strings.Join(ends, ", ") + "]"
}
