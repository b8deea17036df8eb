// Package cellparse reads numbers and times as people write them. A column has one
// convention, which its cells reveal; a cell that could mean two things is an
// [Unsettled] error until one does.
package cellparse

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/monro/monro/cmd/monro/internal/tabular/records"
)

// Unsettled is a cell with two meanings. Other cells of its column may settle it.
type Unsettled struct {
	Cell, Meanings string
	// Flags are what settles it from the command line.
	Flags string
}

func (u *Unsettled) Error() string {
	return fmt.Sprintf("%s could be %s", records.Quote(u.Cell), u.Meanings)
}

// A Conflict is a cell that goes against the convention of its column. Either
// could be the mistake, so it is never skipped.
type Conflict struct{ error }

var missingMarkers = []string{
	"NA", "N/A", "N.A.", "#N/A", "#NV", "<NA>", "NaT", "null", "nil", "none", `\N`, "missing", "unavailable", "unknown", "undefined",
	"-", "--", "---", "–", "—", "?",
}

// IsMissing reports whether a cell is empty or says that it has no value.
func IsMissing(cell string) bool {
	if cell == "" || isDigit(cell[0]) || isDigit(cell[len(cell)-1]) {
		return cell == ""
	}
	for _, marker := range missingMarkers {
		if strings.EqualFold(cell, marker) {
			return true
		}
	}
	return false
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

// notA says that a cell is not what was wanted, or that its encoding hides what it is.
func notA(cell, kind, want string) error {
	if !utf8.ValidString(cell) {
		want = "it is not UTF-8, so give --encoding, such as windows-1252"
	}
	return fmt.Errorf("%s is not a %s; %s", records.Quote(cell), kind, want)
}
