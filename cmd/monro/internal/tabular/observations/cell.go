package observations

import (
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/monro/monro/cmd/monro/internal/tabular/cellparse"
	"github.com/monro/monro/cmd/monro/internal/tabular/records"
)

// isData reports whether a cell is a number or a time, or begins as one does, like a mistyped "21.5 C".
func isData(cell string) bool {
	digit, letter := strings.IndexFunc(cell, unicode.IsDigit), strings.IndexFunc(cell, unicode.IsLetter)
	return digit >= 0 && (letter < 0 || digit < letter) || cellparse.IsNumber(cell)
}

// isName reports whether a cell could head a column and could not be a value.
func isName(cell string) bool { return !isData(cell) && !cellparse.IsMissing(cell) }

var unit = regexp.MustCompile(`^(\[.*\]|\(.*\)|.*[°%µμΩ²³].*|\pL{1,4}\d?/\pL{1,4}\d?|[mkMGhcdnu]?(m|g|s|A|V|W|Wh|Pa|Hz|N|J|l|L|B|bar)|[CFKh]|deg ?[CF]?|pp[mb]|rpm|dBm?|lu?x|min|psi|units?)$`)

// isUnits reports whether a row under a heading gives its columns' units.
func isUnits(cells []string) bool {
	return !slices.ContainsFunc(cells, isData) && slices.ContainsFunc(cells, func(cell string) bool { return isName(cell) && unit.MatchString(cell) })
}

var summaryLabels = []string{"total", "totals", "subtotal", "grand total", "sum", "average", "mean", "summe", "gesamt"}

// summaryLabel finds the label with which a spreadsheet's row of totals begins.
func summaryLabel(cells []string) (label string, found bool) {
	if label = records.FirstText(cells); label == "" || label[0] <= '9' {
		return "", false
	}
	word := strings.TrimSuffix(label, ":")
	return label, slices.ContainsFunc(summaryLabels, func(known string) bool { return strings.EqualFold(word, known) })
}
