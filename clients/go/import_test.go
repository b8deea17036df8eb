package monro_test

import (
	"bytes"
	"fmt"
	"io"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"

	monro "github.com/monro/monro/clients/go"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server"
)

func (r *rig) export() []byte {
	r.t.Helper()
	var file bytes.Buffer
	must(r.t, errorOf(r.Export(r.ctx, &file, monro.Selection{})))
	return file.Bytes()
}

// pipe hides that a reader can seek.
func pipe(file []byte) io.Reader { return struct{ io.Reader }{bytes.NewReader(file)} }

func TestWhatIsWrongInTheLastBatchStopsTheFirst(t *testing.T) {
	const count, last = 1001, "s/1000"
	source := newRig(t)
	for i := range count {
		source.create(meanSpec, fmt.Sprintf("s/%04d", i))
	}
	file := source.export()
	refuse := func(r *rig, file []byte, reason error) {
		t.Helper()
		wantError(t, errorOf(r.Import(r.ctx, pipe(file), monro.ImportOptions{})), reason)
		wantError(t, errorOf(r.Get(r.ctx, "s/0000")), monro.ErrNotFound)
	}
	refuse(connect(t, serve(t, server.Config{Limits: server.Limits{Estimators: count - 1}}).GRPCAddress()), file, monro.ErrLimitExceeded)
	r := connect(t, serve(t, server.Config{Limits: server.Limits{Estimators: count}}).GRPCAddress())
	refuse(r, file[:len(file)-1], monro.ErrBadExport)
	r.create(pairSpec, last)
	refuse(r, file, monro.ErrNameTaken)

	imported, err := r.Import(r.ctx, pipe(file), monro.ImportOptions{OnConflict: monrov1.OnConflict_ON_CONFLICT_OVERWRITE})
	if must(t, err); imported.Created != count-1 || imported.Replaced != 1 || len(r.estimate(last).GetComponents()) != 1 {
		t.Errorf("got %+v and %v", imported, r.estimate(last))
	}
}

func TestLargeStatesTravelThroughBrokenConnections(t *testing.T) {
	const taps, count = 512, 3 // each fills a message, and a batch
	source, target := newRig(t), newRig(t)
	samples := make([]float64, taps)
	for i := range samples {
		samples[i] = float64(i%7) - 3
	}
	for i := range count {
		source.create(spec(fmt.Sprintf(`{"filter": {"taps": %d, "rls": {}}}`, taps)), fmt.Sprint(i))
		must(t, source.Observe(source.ctx, fmt.Sprint(i), samples[:2*i+2]...))
	}
	p := newProxy(t, source.address, nil)
	// With a small window, the later messages cannot have arrived before the cut.
	via := connect(t, p.address, monro.WithDialOptions(grpc.WithStaticStreamWindowSize(64<<10)))
	file := &cutter{cut: p.cut}
	exported, err := via.Export(via.ctx, file, monro.Selection{})
	if must(t, err); exported.Estimators != count || p.accepted.Load() < 2 {
		t.Fatalf("exported %+v over %d connections", exported, p.accepted.Load())
	}
	must(t, errorOf(target.Import(target.ctx, &file.written, monro.ImportOptions{})))
	for i := range count {
		got, want := target.estimate(fmt.Sprint(i)), source.estimate(fmt.Sprint(i))
		if got.Incarnation = want.GetIncarnation(); !proto.Equal(got, want) {
			t.Errorf("estimator %d differs after its import", i)
		}
	}
}

// A cutter breaks the connection at its first write.
type cutter struct {
	written bytes.Buffer
	cut     func()
}

func (c *cutter) Write(data []byte) (int, error) {
	if c.written.Len() == 0 {
		c.cut()
	}
	return c.written.Write(data)
}
