package payload

import (
	"bytes"
	"errors"
	"strconv"
)

// A wordKind is what stands in JSON without quotes or brackets.
type wordKind int

const (
	someValue wordKind = iota
	noValue            // a field that has nothing to count, which spoils no other
	notJSON
)

// absences are what firmware prints for a value that it lacks. Arduino's "ovf" is a float too large to print.
var absences = [...]string{"null", "nan", "inf", "infinity", "ovf"}

// wordValue reads a number or a boolean.
func wordValue(word []byte) (float64, wordKind) {
	if hasOnlyNumerals(word) {
		value, err := strconv.ParseFloat(string(word), 64)
		switch {
		case err == nil:
			return value, someValue
		case errors.Is(err, strconv.ErrRange):
			return 0, noValue
		}
		return 0, notJSON
	}
	if value, ok := position(word, "true", "false"); ok {
		return value, someValue
	}
	word = bytes.TrimLeft(word, "+-")
	for _, absence := range absences {
		if spells(word, absence) {
			return 0, noValue
		}
	}
	return 0, notJSON
}

// bareValue reads a payload that is one number, boolean or switch position.
func bareValue(payload []byte) (_ float64, ok bool) {
	if value, kind := wordValue(payload); kind == someValue {
		return value, true
	}
	return position(payload, "on", "off")
}

// hasOnlyNumerals keeps from ParseFloat the forms that only Go would take: hexadecimal, underscores and words.
func hasOnlyNumerals(word []byte) bool {
	for _, c := range word {
		if !isDigit(c) && c != '.' && c != '-' && c != '+' && c != 'e' && c != 'E' {
			return false
		}
	}
	return len(word) > 0
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

// position reads one of two words as 1 or 0.
func position(word []byte, one, zero string) (_ float64, ok bool) {
	if spells(word, one) {
		return 1, true
	}
	return 0, spells(word, zero)
}

// spells compares in any case. Equal lengths keep out the letters beyond ASCII that fold into it.
func spells(word []byte, want string) bool {
	return len(word) == len(want) && bytes.EqualFold(word, []byte(want))
}
