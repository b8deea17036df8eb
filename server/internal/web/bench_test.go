package web_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	monro "github.com/monro/monro/clients/go"
)

// BenchmarkAFleet times the first page of 100,000 estimators, and ingest with a page open over ingest with none.
func BenchmarkAFleet(b *testing.B) {
	const fleet, passes = 100_000, 60
	t := openTab(b)
	t.call(200, "POST /v1/templates", `{"pattern": "**", "spec": {"tracker": {"step": 0.1}}}`)
	client, err := monro.Connect(t.GRPCAddress)
	t.must(err)
	defer client.Close()
	writer, names := client.NewWriter(b.Context()), make([]string, fleet)
	for i := range names {
		names[i] = fmt.Sprintf("site-%03d/sensor-%03d", i/1000, i%1000)
	}
	ingestSeconds := func() float64 {
		began := time.Now()
		for i := range passes * fleet {
			if err := writer.Observe(names[i%fleet], rand.NormFloat64()); err != nil {
				b.Fatal(err)
			}
		}
		t.must(writer.Flush(b.Context()))
		return time.Since(began).Seconds()
	}
	ingestSeconds()

	figures := map[string][]float64{}
	for b.Loop() {
		t.do(chromedp.Navigate("about:blank"))
		alone := ingestSeconds()
		for _, view := range []struct{ unit, hash, shown string }{
			{"list", "", ".estimates td"}, {"search", "search=099/sensor-99", ".estimates td"}, {"chart", "name=" + names[0], ".plot path"},
		} {
			began := time.Now()
			t.visit(view.hash)
			t.awaitValue(fmt.Sprintf("document.querySelector(%q) !== null", view.shown), "true")
			figures[view.unit+"-ms"] = append(figures[view.unit+"-ms"], 1000*time.Since(began).Seconds())
			figures[view.unit+"-rate"] = append(figures[view.unit+"-rate"], alone/ingestSeconds())
		}
	}
	for unit, all := range figures {
		slices.Sort(all)
		b.ReportMetric(all[len(all)/2], unit)
		b.Logf("%s: %.3g", unit, all)
	}
}
