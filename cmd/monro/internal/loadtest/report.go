package loadtest

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/monro/monro/cmd/monro/internal/render"
)

// A Report is what a load achieved, once its estimators existed.
type Report struct {
	Observations uint64  `json:"observations"`
	Seconds      float64 `json:"seconds"`
	// Rate is in observations a second.
	Rate float64 `json:"rate"`
	// Acknowledgement and Query are of single calls made beside the load.
	Acknowledgement Latency `json:"acknowledgement"`
	Query           Latency `json:"query"`
}

// A Latency describes the times of some calls, in seconds.
type Latency struct {
	Calls  uint64  `json:"calls"`
	Median float64 `json:"median"`
	P99    float64 `json:"p99"`
	Max    float64 `json:"max"`
}

func summarize(waits []float64) Latency {
	slices.Sort(waits)
	at := func(p float64) float64 { return stat.Quantile(p, stat.Empirical, waits, nil) }
	return Latency{Calls: uint64(len(waits)), Median: at(0.5), P99: at(0.99), Max: at(1)}
}

func (l Latency) String() string {
	const milli = 1000
	return fmt.Sprintf("median %.2f ms, p99 %.2f ms, slowest %.2f ms, of %s", milli*l.Median, milli*l.P99, milli*l.Max, render.Counted(l.Calls, "call"))
}

func (r Report) String() string {
	var table render.Table
	table.Add("rate", render.Count(uint64(r.Rate))+" observations a second")
	table.Add("acknowledgement", r.Acknowledgement.String())
	table.Add("query", r.Query.String())
	table.Add("counted", fmt.Sprintf("all %s, sent in %.1f s", render.Counted(r.Observations, "observation"), r.Seconds))
	return table.String()
}
