// Package records turns bytes into records of text cells. It knows gzip, encodings,
// line ends, separators, quotes and JSON Lines, and nothing of what cells mean.
package records

import (
	"fmt"
	"slices"
	"strconv"
)

// A Record is one row. Its slices are valid until the next is read.
type Record struct {
	// Line is where it begins, from 1.
	Line  int
	Cells []string
	// Literal marks the cells that are JSON numbers, which no locale affects.
	Literal []bool
	// Flaw is why the row has no cells. The rows after it can still be read.
	Flaw error
}

// Cell returns the cell at a place, or "" if there is none.
func (r *Record) Cell(at int) string {
	if at < 0 || at >= len(r.Cells) {
		return ""
	}
	return r.Cells[at]
}

// IsLiteral reports whether the cell at a place is a JSON number.
func (r *Record) IsLiteral(at int) bool { return at < len(r.Literal) && r.Literal[at] }

// Clone returns a record that outlives the next read.
func (r *Record) Clone() Record {
	return Record{r.Line, slices.Clone(r.Cells), slices.Clone(r.Literal), r.Flaw}
}

// AtLine says where an error is.
func AtLine(line int, err error) error { return fmt.Errorf("line %d: %w", line, err) }

// Errorf makes an error that names its line.
func Errorf(line int, format string, args ...any) error {
	return AtLine(line, fmt.Errorf(format, args...))
}

// Quote shows a cell in a message: escaped, and cut short if it is long.
func Quote(cell string) string {
	const most = 40
	count := 0
	for at := range cell {
		if count++; count > most {
			return strconv.Quote(cell[:at]) + "..."
		}
	}
	return strconv.Quote(cell)
}
