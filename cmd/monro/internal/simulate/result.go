package simulate

import (
	"bytes"
	"encoding/csv"
	"math"
	"os"
	"slices"
	"strconv"

	"github.com/monro/monro/cmd/monro/internal/chart"
	"github.com/monro/monro/cmd/monro/internal/render"
)

// A Result is what an experiment found.
type Result struct {
	Title, XLabel, YLabel string
	// Columns are the values of x that the table shows.
	Columns []float64
	Curves  []Curve
}

// A Curve is a line of the plot, and a row of the table.
type Curve struct {
	Label, Remark        string
	X, Y, StandardErrors []float64
	Colour               int
	Stroke               chart.Stroke
	TableOnly            bool
}

func (c *Curve) add(x float64, y statistic) {
	c.X, c.Y, c.StandardErrors = append(c.X, x), append(c.Y, y.value), append(c.StandardErrors, y.standardError)
}

// Table shows the result as text.
func (r Result) Table() string {
	var table render.Table
	heading := []string{r.XLabel + ":"}
	for i, x := range r.Columns {
		heading, table.Right = append(heading, render.Exact(x)), append(table.Right, i+1)
	}
	table.Add(heading...)
	for _, c := range r.Curves {
		row := []string{c.Label}
		for _, x := range r.Columns {
			cell := "-"
			if i := slices.Index(c.X, x); i >= 0 && !math.IsInf(c.Y[i], 0) {
				short, _ := strconv.ParseFloat(strconv.FormatFloat(c.Y[i], 'g', 3, 64), 64)
				cell = render.Exact(short)
			}
			row = append(row, cell)
		}
		table.Add(append(row, c.Remark)...)
	}
	return r.Title + ": " + r.YLabel + "\n\n" + table.String()
}

// Save writes base.csv, with every point and its standard error, and base.png.
func (r Result) Save(base string) error {
	rows := [][]string{{"curve", r.XLabel, r.YLabel, "standard error"}}
	panel := chart.Panel{Title: r.Title, XLabel: r.XLabel, YLabel: r.YLabel, LogLog: true}
	for _, c := range r.Curves {
		for i, x := range c.X {
			rows = append(rows, []string{c.Label, render.Exact(x), cell(c.Y[i]), cell(c.StandardErrors[i])})
		}
		if !c.TableOnly {
			panel.Lines = append(panel.Lines, chart.Line{Label: c.Label, X: c.X, Y: c.Y, Colour: c.Colour, Stroke: c.Stroke})
		}
	}
	var text bytes.Buffer
	if err := csv.NewWriter(&text).WriteAll(rows); err != nil {
		return err
	}
	if err := os.WriteFile(base+".csv", text.Bytes(), 0o666); err != nil {
		return err
	}
	return chart.SavePNG(base+".png", panel)
}

// cell is empty for runs that diverged.
func cell(x float64) string {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return ""
	}
	return render.Exact(x)
}
