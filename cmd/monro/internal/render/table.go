package render

import (
	"slices"
	"strings"

	"github.com/rivo/uniseg"
)

// A Table lines up rows of text. Its zero value is empty.
type Table struct {
	// Right lists the columns that are aligned on the right.
	Right []int
	rows  [][]string
}

// Add appends a row. Its cells are shown as text, whatever is in them.
func (t *Table) Add(cells ...string) {
	row := make([]string, len(cells))
	for i, cell := range cells {
		row[i] = Text(cell)
	}
	t.rows = append(t.rows, row)
}

// String lays the table out, with a line end after each row.
func (t *Table) String() string {
	var widths []int
	for _, row := range t.rows {
		for i, cell := range row {
			if i == len(widths) {
				widths = append(widths, 0)
			}
			widths[i] = max(widths[i], uniseg.StringWidth(cell))
		}
	}
	var text strings.Builder
	for _, row := range t.rows {
		padded := make([]string, len(row))
		for i, cell := range row {
			padding := strings.Repeat(" ", widths[i]-uniseg.StringWidth(cell))
			if padded[i] = cell + padding; slices.Contains(t.Right, i) {
				padded[i] = padding + cell
			}
		}
		text.WriteString(strings.TrimRight(strings.Join(padded, "  "), " ") + "\n")
	}
	return text.String()
}
