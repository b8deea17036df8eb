package cellparse

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/monro/monro/cmd/monro/internal/tabular/records"
)

// A Mark stands before a number's decimals. Zero means that it is not known.
type Mark byte

// The decimal marks. Where one of them is that, the other may group thousands.
const (
	Point Mark = '.'
	Comma Mark = ','
)

func (m Mark) other() Mark { return Point + Comma - m }

func (m Mark) String() string {
	if m == Comma {
		return "comma"
	}
	return "point"
}

// Numbers reads the cells of one column.
type Numbers struct {
	Mark Mark
	// witness is the cell that showed the mark, unless the user gave it.
	witness string
}

// Settle fixes the mark, on the strength of a cell.
func (n *Numbers) Settle(mark Mark, cell string) { n.Mark, n.witness = mark, strings.Clone(cell) }

// Read returns a cell's number, and learns from it. NaN and the infinities are
// numbers here, and so is what overflows to an infinity.
func (n *Numbers) Read(cell string) (float64, error) {
	mark := n.Mark
	if mark == 0 {
		mark = Point
	}
	value, fits := mark.Read(cell)
	if fits && (n.Mark != 0 || !strings.ContainsAny(cell, ".,")) {
		return value, nil
	}
	otherValue, otherFits := mark.other().Read(cell)
	switch {
	case !fits && !otherFits:
		return 0, notA(cell, "number", "want one such as -12.5, or NA for a missing one")
	case n.Mark != 0 && n.witness == "":
		return 0, notA(cell, "number", fmt.Sprint("--decimal says that a ", mark, " marks the decimals"))
	case n.Mark != 0:
		return 0, Conflict{fmt.Errorf("%s needs a decimal %v, and %s in the same column a decimal %v; mend one, or give --decimal",
			records.Quote(cell), mark.other(), records.Quote(n.witness), mark)}
	case fits && otherFits:
		return 0, &Unsettled{cell, fmt.Sprintf("%v or %v", value, otherValue), "--decimal point or --decimal comma"}
	case fits:
		n.Settle(Point, cell)
		return value, nil
	}
	n.Settle(Comma, cell)
	return otherValue, nil
}

// IsNumber reports whether a cell is a number with either mark.
func IsNumber(cell string) bool {
	_, withPoint := Point.Read(cell)
	_, withComma := Comma.Read(cell)
	return withPoint || withComma
}

// Read returns the number that a cell is with this mark, if it is one.
func (m Mark) Read(cell string) (float64, bool) {
	var room [32]byte
	plain, groups, whole := room[:0], grouping{}, true
	for at := 0; at < len(cell); {
		c := cell[at]
		if c < utf8.RuneSelf {
			at++
		} else {
			var size int
			c, size = toASCII(cell[at:])
			at += size
		}
		switch {
		case isDigit(c):
			if whole {
				groups.digit(c)
			}
		case c == byte(m):
			c, whole = '.', false
		case c == byte(m.other()) || c == ' ' || c == '\'':
			if !whole || !groups.separator(c) {
				return 0, false
			}
			continue
		case c == 'e' || c == 'E':
			if whole = false; groups.by != 0 {
				return 0, false
			}
		case c != '-' && c != '+':
			return notFinite(cell)
		}
		plain = append(plain, c)
	}
	value, err := strconv.ParseFloat(string(plain), 64)
	return value, groups.complete() && (err == nil || errors.Is(err, strconv.ErrRange))
}

// toASCII returns what the first character of text stands for in a number, or 0.
func toASCII(text string) (c byte, size int) {
	const legacyNoBreakSpace = 0xA0 // in every Windows and ISO 8859 code page
	r, size := utf8.DecodeRuneInString(text)
	switch {
	case text[0] == legacyNoBreakSpace, r == '\u00a0', r == '\u202f', r == '\u2009', r == '\u2007':
		c = ' '
	case r == '−', r == '–', r == '‐', r == '‑', r == '‒':
		c = '-'
	case r == '’':
		c = '\''
	case '！' <= r && r <= '～': // full-width forms
		c = byte(r - '！' + '!')
	}
	return c, size
}

func notFinite(cell string) (float64, bool) {
	if strings.ContainsAny(cell, "0123456789") {
		return 0, false
	}
	cell = strings.ReplaceAll(strings.ReplaceAll(cell, "−", "-"), "∞", "inf")
	value, err := strconv.ParseFloat(cell, 64)
	return value, err == nil && (math.IsNaN(value) || math.IsInf(value, 0))
}

// A grouping checks the groups of a number's whole digits: 1,234,567, or 12,34,567 as in India.
type grouping struct {
	// by is the separator, once there is one.
	by          byte
	digits      int
	leadingZero bool
}

const groupDigits = 3

func (g *grouping) digit(c byte) {
	g.leadingZero = g.leadingZero || c == '0' && g.by == 0 && g.digits == 0
	g.digits++
}

func (g *grouping) separator(c byte) (fits bool) {
	if g.by == 0 {
		fits = g.digits > 0 && g.digits <= groupDigits && !g.leadingZero
	} else {
		fits = c == g.by && (g.digits == groupDigits || c == ',' && g.digits == groupDigits-1)
	}
	g.by, g.digits = c, 0
	return fits
}

func (g *grouping) complete() bool { return g.by == 0 || g.digits == groupDigits }
