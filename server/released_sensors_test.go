package server_test

import (
	"archive/zip"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

func TestATrackerOfTheFirstReleaseGainsATrendAndHealth(t *testing.T) {
	t.Parallel()
	archive, err := zip.OpenReader(filepath.Join(releasedDir, "1.0.0", "data.zip"))
	must(t, err)
	defer archive.Close()
	const name, slope = "tracker/04", 0.01
	d, random, second := openData(t, archive), rand.New(rand.NewPCG(1, 0)), int64(1000)
	send := func(n int, value func() float64) *monrov1.Estimate {
		batch := &monrov1.ObserveRequest{Names: []string{name}}
		for range n {
			second++
			batch.Values, batch.Times = append(batch.Values, value()), append(batch.Times, second*1e9)
		}
		_, err := d.rpc.Observe(t.Context(), batch)
		must(t, err)
		return d.estimate(name)
	}
	trend := send(1000, func() float64 { return slope*float64(second-1000) + random.Float64() }).GetComponents()[1]
	expect(t, "whether the trend is right and bounded", math.Abs(trend.GetValue()/slope-1) < 0.05 && trend.Lower != nil, true)
	frozen := send(50, func() float64 { return 10.5 })
	expect(t, "the count", frozen.GetCount(), 153+1050)
	expect(t, "whether it is stuck", slices.ContainsFunc(frozen.GetNotices(), func(n *monrov1.Notice) bool { return n.GetCode() == "stuck" }), true)
}
