// Package chart draws the command line's pictures in one style, with gonum/plot.
package chart

import (
	"errors"
	"image/color"
	"math"
	"os"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
)

const (
	width, panelHeight = 9 * vg.Inch, 4.2 * vg.Inch
	margin             = 4 * vg.Millimeter
	dotsPerInch        = 110
)

// palette is Okabe and Ito's, which colour-blind readers can tell apart, without its yellow.
var palette = []color.RGBA{
	{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255},
	{230, 159, 0, 255}, {86, 180, 233, 255}, {110, 110, 110, 255}, {0, 0, 0, 255},
}

// Black is the colour of what the others are compared with.
const Black = 7

// A Stroke is how a line is drawn.
type Stroke int

// The strokes.
const (
	Solid Stroke = iota
	Dashed
	Dotted
)

var dashes = map[Stroke][]vg.Length{Dashed: {6, 3}, Dotted: {1.5, 2.5}}

// A Line is a series. Points that its axes cannot show are left out.
type Line struct {
	Label  string
	X, Y   []float64
	Colour int
	Stroke Stroke
}

// A Panel is one pair of axes.
type Panel struct {
	Title, XLabel, YLabel string
	LogLog                bool
	Lines                 []Line
}

// SavePNG draws panels one above another, with their legends on the right.
func SavePNG(path string, panels ...Panel) error {
	image := vgimg.NewWith(vgimg.UseWH(width, panelHeight*vg.Length(len(panels))), vgimg.UseDPI(dotsPerInch))
	tiles := draw.Tiles{Rows: len(panels), Cols: 1, PadTop: margin, PadBottom: margin, PadLeft: margin, PadRight: margin, PadY: 2 * margin}
	for row, panel := range panels {
		if err := panel.draw(tiles.At(draw.New(image), 0, row)); err != nil {
			return err
		}
	}
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	_, err = vgimg.PngCanvas{Canvas: image}.WriteTo(file)
	return errors.Join(err, file.Close())
}

func (panel Panel) draw(canvas draw.Canvas) error {
	p, legend := plot.New(), plot.NewLegend()
	p.Title.Text, p.X.Label.Text = panel.Title, panel.XLabel
	for _, face := range []*font.Font{&p.Title.TextStyle.Font, &p.X.Label.TextStyle.Font, &p.Y.Label.TextStyle.Font, &p.X.Tick.Label.Font, &p.Y.Tick.Label.Font, &legend.TextStyle.Font} {
		face.Variant = "Sans"
	}
	p.Title.Padding, legend.TextStyle.Font.Size, legend.Top, legend.Left, legend.Padding = margin, 10, true, true, 3
	grid := plotter.NewGrid()
	grid.Horizontal.Color, grid.Vertical.Color = color.Gray{Y: 225}, color.Gray{Y: 225}
	p.Add(grid)
	for _, series := range panel.Lines {
		points := panel.visible(series)
		if len(points) == 0 {
			continue
		}
		line, err := plotter.NewLine(points)
		if err != nil {
			return err
		}
		line.Color, line.Width, line.Dashes = palette[series.Colour%len(palette)], 1.5, dashes[series.Stroke]
		if p.Add(line); series.Label != "" {
			legend.Add(series.Label, line)
		}
	}
	if panel.LogLog {
		logarithmic(&p.X)
		logarithmic(&p.Y)
	}
	room := legend.Rectangle(canvas).Size().X + margin
	p.Draw(draw.Crop(canvas, 2*margin, -room, 0, 0))
	// Given this label, gonum/plot would keep room for it above a logarithmic axis.
	upright := p.Y.Label.TextStyle
	upright.Rotation, upright.XAlign, upright.YAlign = math.Pi/2, draw.XCenter, draw.YTop
	canvas.FillText(upright, vg.Point{X: canvas.Min.X, Y: canvas.Center().Y}, panel.YLabel)
	legend.Draw(draw.Crop(canvas, canvas.Size().X-room+margin, 0, 0, -2*margin))
	return nil
}

func (panel Panel) visible(series Line) (points plotter.XYs) {
	for i, y := range series.Y {
		if x := series.X[i]; !math.IsNaN(y) && !math.IsInf(y, 0) && (!panel.LogLog || x > 0 && y > 0) {
			points = append(points, plotter.XY{X: x, Y: y})
		}
	}
	return points
}

// logarithmic widens an axis to whole decades, so that it has at least two labels.
func logarithmic(axis *plot.Axis) {
	if axis.Min > axis.Max { // nothing is drawn
		return
	}
	const rounding = 1e-9
	low := int(math.Floor(math.Log10(axis.Min) + rounding))
	high := max(int(math.Ceil(math.Log10(axis.Max)-rounding)), low+1)
	var ticks plot.ConstantTicks
	for power := low; power <= high; power++ {
		ticks = append(ticks, plot.Tick{Value: math.Pow10(power), Label: strconv.FormatFloat(math.Pow10(power), 'f', -1, 64)})
	}
	axis.Scale, axis.Tick.Marker, axis.Min, axis.Max = plot.LogScale{}, ticks, math.Pow10(low), math.Pow10(high)
}
