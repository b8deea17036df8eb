package observations

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/unicode/norm"

	"github.com/monro/monro/cmd/monro/internal/tabular/records"
)

// codePages are tried on a heading that is not UTF-8. One that yields the very name asked for is no guess.
var codePages = []encoding.Encoding{
	charmap.Windows1252, charmap.Windows1250, charmap.Windows1251, charmap.CodePage850, charmap.Macintosh, japanese.ShiftJIS, simplifiedchinese.GBK,
}

// fold drops what differs between spellings of a name: case, spacing, and the # of a commented heading.
func fold(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || r == '_' || r == '-' {
			return -1
		}
		return unicode.ToLower(r)
	}, norm.NFKC.String(strings.TrimPrefix(name, "#")))
}

// isNamed reports whether a cell of a heading is some spelling of a name.
func isNamed(cell, name string) bool {
	if utf8.ValidString(cell) {
		return cell != "" && fold(cell) == fold(name)
	}
	return slices.ContainsFunc(codePages, func(page encoding.Encoding) bool {
		decoded, err := page.NewDecoder().String(cell)
		return err == nil && fold(decoded) == fold(name)
	})
}

// place returns the index of a column that is given as a number.
func place(column string) (at int, ok bool) {
	n, err := strconv.Atoi(column)
	return n - 1, err == nil && n > 0
}

func isPlace(column string) bool {
	_, ok := place(column)
	return ok
}

// findName locates a column by its exact name, or else by another spelling. It is -1 if there is none.
func findName(heading []string, name string) (int, error) {
	name = strings.TrimSpace(name)
	for _, matches := range []func(string) bool{
		func(cell string) bool { return cell == name },
		func(cell string) bool { return isNamed(cell, name) },
	} {
		at := slices.IndexFunc(heading, matches)
		if at >= 0 && slices.ContainsFunc(heading[at+1:], matches) {
			return 0, fmt.Errorf("more than one column is named %s; rename one, or give its place, such as %d", records.Quote(name), at+1)
		} else if at >= 0 {
			return at, nil
		}
	}
	return -1, nil
}

func noSuchColumn(name string, heading []string) error {
	advice := ""
	if !utf8.ValidString(strings.Join(heading, "")) {
		advice = "; that is not UTF-8, so give --encoding"
	} else if first, _, isList := strings.Cut(name, ","); isList && slices.ContainsFunc(heading, func(cell string) bool { return isNamed(cell, first) }) {
		advice = "; give the flag once for each column"
	}
	return fmt.Errorf("no column is named %s; the heading has %s%s", records.Quote(name), listed(heading), advice)
}

func listed(heading []string) string {
	const most = 12
	var names []string
	for _, cell := range heading[:min(most, len(heading))] {
		names = append(names, records.Quote(cell))
	}
	if len(heading) > most {
		names = append(names, fmt.Sprintf("and %d more", len(heading)-most))
	} else if len(heading) == 0 {
		return "nothing"
	}
	return strings.Join(names, ", ")
}

// checkSeries refuses text that would give an estimator a garbled name.
func checkSeries(name string) error {
	if !utf8.ValidString(name) {
		return fmt.Errorf("the name %s is not UTF-8; give --encoding, such as windows-1252", records.Quote(name))
	}
	return nil
}
