package render

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

const (
	// PageWidth is where prose is wrapped.
	PageWidth = 80
	// briefComponents is how many components fit on a line.
	briefComponents = 4
)

// Estimate shows all of an estimate.
func Estimate(e *monrov1.Estimate, now time.Time) string {
	var figures Table
	if e.GetPhase() != "" {
		figures.Add("phase:", e.GetPhase())
	}
	if e.GetOpenTrials() > 0 {
		figures.Add("open trials:", Count(uint64(e.GetOpenTrials())))
	}
	for _, name := range slices.Sorted(maps.Keys(e.GetFigures())) {
		figures.Add(strings.ReplaceAll(name, "_", " ")+":", figure(e.GetFigures()[name]))
	}
	if at := e.GetObservationTime(); at != nil {
		figures.Add("observed until:", at.AsTime().Format(time.RFC3339))
	}
	return paragraphs(heading(e, now), components(e.GetComponents()), figures.String(), Notices(e.GetNotices()))
}

func heading(e *monrov1.Estimate, now time.Time) string {
	text := fmt.Sprintf("%s: %s, count %s, %s", Text(e.GetName()), Text(e.GetKind()), Count(e.GetCount()), status(e))
	if e.GetUpdateTime() != nil {
		text += ", updated " + updated(e, now)
	}
	return text + "\n"
}

// paragraphs puts a blank line between those parts that are not empty.
func paragraphs(parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), "\n")
}

// components tabulates those numbers that at least one component has.
func components(list []*monrov1.Component) string {
	type column struct {
		heading string
		cell    func(*monrov1.Component) string
	}
	optional := []column{
		{"95% INTERVAL", interval},
		{"LAST", func(c *monrov1.Component) string { return rounded(c.Last, digitsFor(c)) }},
	}
	figures := map[string]float64{}
	for _, c := range list {
		maps.Copy(figures, c.GetFigures())
	}
	for _, name := range slices.Sorted(maps.Keys(figures)) {
		optional = append(optional, column{strings.ToUpper(strings.ReplaceAll(name, "_", " ")), func(c *monrov1.Component) string {
			if x, ok := c.GetFigures()[name]; ok {
				return figure(x)
			}
			return absent
		}})
	}
	columns := append([]column{{"COMPONENT", (*monrov1.Component).GetLabel}, {"VALUE", value}},
		slices.DeleteFunc(optional, func(col column) bool {
			return !slices.ContainsFunc(list, func(c *monrov1.Component) bool { return col.cell(c) != absent })
		})...)

	var table Table
	row := make([]string, len(columns))
	for i, col := range columns {
		row[i] = col.heading
	}
	table.Add(row...)
	for _, c := range list {
		for i, col := range columns {
			row[i] = col.cell(c)
		}
		table.Add(row...)
	}
	return table.String()
}

// Notices shows each notice as a paragraph.
func Notices(notices []*monrov1.Notice) string {
	var text strings.Builder
	for _, notice := range notices {
		text.WriteString(caution(notice.GetCode() + ": " + notice.GetMessage()))
	}
	return text.String()
}

func caution(text string) string {
	return "! " + strings.Join(Wrap(Text(text), PageWidth-2), "\n  ") + "\n"
}

// Estimates shows one row per estimate.
func Estimates(estimates []*monrov1.Estimate, now time.Time) string {
	table := Table{Right: []int{2}}
	table.Add("NAME", "KIND", "COUNT", "STATUS", "UPDATED", "ESTIMATE")
	for _, e := range estimates {
		table.Add(e.GetName(), e.GetKind(), Count(e.GetCount()), flaggedStatus(e), updated(e, now), brief(e, notation.alone))
	}
	return table.String()
}

// Line shows an estimate on one line, for a log of changes.
func Line(e *monrov1.Estimate) string {
	return Text(fmt.Sprintf("%s  count %s  %s  %s", e.GetName(), Count(e.GetCount()), flaggedStatus(e), brief(e, notation.withInterval)))
}

// Values shows the first few recommended values.
func Values(e *monrov1.Estimate) string { return Text(brief(e, notation.alone)) }

func brief(e *monrov1.Estimate, show func(notation, *monrov1.Component) string) string {
	all, n := e.GetComponents(), notationOf(e)
	if !slices.ContainsFunc(all, func(c *monrov1.Component) bool { return c.Value != nil }) {
		return absent
	}
	var parts []string
	for _, c := range all[:min(len(all), n.brief)] {
		parts = append(parts, c.GetLabel()+": "+show(n, c))
	}
	if more := len(all) - n.brief; more > 0 {
		parts = append(parts, fmt.Sprintf("(%d more)", more))
	}
	return strings.Join(parts, "  ")
}

func status(e *monrov1.Estimate) string { return EnumWord(e.GetStatus()) }

// flaggedStatus is the status and the codes of any notices.
func flaggedStatus(e *monrov1.Estimate) string {
	var codes []string
	for _, notice := range e.GetNotices() {
		codes = append(codes, notice.GetCode())
	}
	if len(codes) == 0 {
		return status(e)
	}
	return status(e) + " (" + strings.Join(codes, ", ") + ")"
}

// EnumWord turns STATUS_WARMING_UP into "warming up".
func EnumWord(enum fmt.Stringer) string {
	name := enum.String()
	return strings.ToLower(strings.ReplaceAll(name[strings.Index(name, "_")+1:], "_", " "))
}

func updated(e *monrov1.Estimate, now time.Time) string { return ago(e.GetUpdateTime(), now) }

func ago(then *timestamppb.Timestamp, now time.Time) string {
	if then == nil {
		return absent
	}
	const day = 24 * time.Hour
	switch age := now.Sub(then.AsTime()); {
	case age < time.Second:
		return "just now"
	case age < 2*time.Minute:
		return fmt.Sprintf("%ds ago", age/time.Second)
	case age < 2*time.Hour:
		return fmt.Sprintf("%dm ago", age/time.Minute)
	case age < 2*day:
		return fmt.Sprintf("%dh ago", age/time.Hour)
	default:
		return fmt.Sprintf("%dd ago", age/day)
	}
}

// Predictions shows one row per prediction.
func Predictions(predictions []*monrov1.Prediction) string {
	var table Table
	table.Add("PREDICTION", "95% INTERVAL", "FOR ONE TARGET")
	for _, p := range predictions {
		mean := &monrov1.Component{Value: p.Value, Lower: p.Lower, Upper: p.Upper}
		table.Add(value(mean), interval(mean), interval(&monrov1.Component{Lower: p.TargetLower, Upper: p.TargetUpper}))
	}
	return table.String()
}
