package cellparse

import (
	"slices"
	"strings"
	"time"
	"unicode"
)

// wideSeparators stand between the parts of a time, beside those in ASCII.
const wideSeparators = "\u00a0\u202f年月日"

// leastAbbreviation is the fewest letters that name a month, a weekday or a zone.
const leastAbbreviation = 3

// monthNames are in English, German, French and Spanish.
var monthNames = [12][]string{
	{"january", "januar", "jänner", "janvier", "enero"},
	{"february", "februar", "février", "febrero"},
	{"march", "märz", "mrz", "mars", "marzo"},
	{"april", "avril", "abril"},
	{"may", "mai", "mayo"},
	{"june", "juni", "juin", "junio"},
	{"july", "juli", "juillet", "julio"},
	{"august", "août", "agosto"},
	{"september", "septembre", "septiembre"},
	{"october", "oktober", "octobre", "octubre"},
	{"november", "novembre", "noviembre"},
	{"december", "dezember", "décembre", "diciembre"},
}

var (
	weekdays = []string{"monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"}
	fillers  = []string{"t", "at", "of", "de", "st", "nd", "rd", "th", "uhr"}
)

func (f *fields) scanWord(text string) (rest string, ok bool) {
	rest = strings.TrimLeftFunc(text, unicode.IsLetter)
	word := text[:len(text)-len(rest)]
	if word == "" && (strings.HasPrefix(text, "(") && strings.HasSuffix(text, ")") || strings.HasPrefix(text, "[") && strings.HasSuffix(text, "]")) {
		return "", f.hasOffset // the zone's name, after its offset
	}
	is := func(known string) bool { return strings.EqualFold(word, known) }
	switch {
	case word == "":
		return "", false
	case slices.ContainsFunc(fillers, is):
		return rest, true
	case is("z") || is("utc") || is("gmt"):
		f.zoned = true
		return rest, true
	case is("am") || is("pm"):
		return rest, f.setHalfOfDay(is("pm"))
	case (is("a") || is("p")) && len(rest) >= len(".m") && strings.EqualFold(rest[:len(".m")], ".m"):
		return rest[len(".m"):], f.setHalfOfDay(is("p"))
	case len(word) < leastAbbreviation:
		return "", false
	}
	abbreviates := func(name string) bool { return len(name) >= len(word) && is(name[:len(word)]) }
	month := 0
	for i, names := range monthNames {
		if !slices.ContainsFunc(names, abbreviates) {
			continue
		} else if month != 0 {
			return "", false
		}
		month = i + 1
	}
	if month != 0 {
		return rest, f.add(part{value: month, named: true})
	} else if slices.ContainsFunc(weekdays, abbreviates) {
		return rest, true
	}
	ok = f.hasClock && f.abbreviation == "" && word == strings.ToUpper(word)
	f.abbreviation = word
	return rest, ok
}

func (f *fields) setHalfOfDay(afternoon bool) bool {
	const half = 12 * time.Hour
	if !f.hasClock || f.clock >= half+time.Hour {
		return false
	}
	if f.clock %= half; afternoon {
		f.clock += half
	}
	return true
}
