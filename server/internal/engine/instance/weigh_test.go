package instance

import (
	"fmt"
	"runtime"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/monro/monro/server/internal/kinds"
)

func TestWhatIsChargedCoversBuildingAReply(t *testing.T) {
	list := func(item string, n int) string {
		items := make([]string, n)
		for i := range items {
			items[i] = fmt.Sprintf(item, i+1)
		}
		return "[" + strings.Join(items, ",") + "]"
	}
	specs := append(kinds.Examples(),
		`{"mean": {"width": 1024}}`,
		`{"filter": {"taps": 8192, "channels": 2, "initialWeights": `+list("%d", 16384)+`}}`,
		`{"filter": {"taps": 512, "rls": {}}}`,
		`{"quantile": {"probabilities": `+list("0.%02d", 64)+`}}`,
		`{"regression": {"features": `+list(`"%d"`, 4096)+`, "sgd": {}}}`,
		`{"tuner": {"parameters": `+list(`{"name": "p%063d", "min": 0, "max": 1}`, 128)+`}}`,
	)
	for _, spec := range specs {
		e := started(spec)
		use(e)
		check := func(what string, charged int64, reply func() proto.Message) {
			must(proto.Marshal(reply())) // the first of a type sets up its encoder
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			must(proto.Marshal(reply()))
			runtime.ReadMemStats(&after)
			if allocated := int64(after.TotalAlloc - before.TotalAlloc); charged < allocated {
				t.Errorf("%s of %.60v: charged %d for %d bytes", what, spec, charged, allocated)
			}
		}
		check("the estimate", e.EstimateBytes(), func() proto.Message { return e.Estimate(nil, 0) })
		check("the description", e.DescriptionBytes(), func() proto.Message { return e.Describe() })
		check("the snapshot", e.SnapshotBytes(), func() proto.Message { return must(e.Snapshot()) })
	}
}
