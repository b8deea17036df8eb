package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/monro/monro/internal/testing/daemontest"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

func TestASensorHasTheSameFutureAfterAKillAndAStop(t *testing.T) {
	t.Parallel()
	const perDay = 144
	random := rand.New(rand.NewPCG(1951, 0))
	var files [3]string
	for part := range files {
		rows := []string{"time,value"}
		for i := 3 * perDay * part; i < 3*perDay*(part+1); i++ {
			rows = append(rows, fmt.Sprintf("%d,%.2f", 1767225600+600*i, 20+4*math.Sin(2*math.Pi*float64(i)/perDay)+0.1*random.NormFloat64()))
		}
		files[part] = daemontest.File(t, strings.Join(rows, "\n"))
	}
	d := daemontest.Start(t)
	feed := func(name string, after ...func()) *monrov1.Estimate {
		mustRun(t, d, "create", name, "sensor", "--horizons", "1h,1d", "--missing", "-127")
		for i, file := range files {
			mustRun(t, d, "observe", name, "--file", file, "--column", "value", "--time-column", "time")
			if i < len(after) {
				after[i]()
				d.Restart()
			}
		}
		e := estimateOf(t, d, name)
		return &monrov1.Estimate{Count: e.GetCount(), Components: e.GetComponents(), Figures: e.GetFigures()}
	}
	if got, want := feed("interrupted", d.Kill, d.Stop), feed("undisturbed"); got.GetCount() != 9*perDay || !proto.Equal(got, want) {
		t.Errorf("after restarts: %v\nwithout: %v", got, want)
	}
}
