package server_test

import (
	"errors"
	"fmt"
	"io"
	"math"
	"testing"

	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/reflection/grpc_reflection_v1"

	"github.com/monro/monro/internal/testing/datasets"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server"
)

func TestHealthAndReflection(t *testing.T) {
	d := start(t, server.Config{Ephemeral: true})
	service := monrov1.EstimatorService_ServiceDesc.ServiceName
	for _, name := range []string{"", service, monrov1.SourceService_ServiceDesc.ServiceName} {
		health, err := grpc_health_v1.NewHealthClient(d.conn).Check(t.Context(), &grpc_health_v1.HealthCheckRequest{Service: name})
		must(t, err)
		expect(t, "health of "+name, health.GetStatus(), grpc_health_v1.HealthCheckResponse_SERVING)
	}
	stream, err := grpc_reflection_v1.NewServerReflectionClient(d.conn).ServerReflectionInfo(t.Context())
	must(t, err)
	must(t, stream.Send(&grpc_reflection_v1.ServerReflectionRequest{
		MessageRequest: &grpc_reflection_v1.ServerReflectionRequest_FileContainingSymbol{FileContainingSymbol: service},
	}))
	reply, err := stream.Recv()
	must(t, err)
	expectText(t, reply.String(), "StreamObserve")
}

func TestAStreamOutlivesBadBatches(t *testing.T) {
	d := startDurable(t)
	d.create("a", `{"mean": {}}`)
	stream, err := d.rpc.StreamObserve(t.Context())
	must(t, err)
	for i, batch := range []*monrov1.ObserveRequest{
		{Names: []string{"a"}, Values: []float64{1, math.Inf(1)}},
		{Names: []string{"a", "a"}, Counts: []uint32{1}, Values: []float64{100, 100}},
		{Names: []string{"nobody"}, Values: []float64{100}},
		{Names: []string{"a"}, Values: []float64{3}},
	} {
		batch.Writer, batch.Sequence = "w", uint64(i+1)
		must(t, stream.Send(batch))
	}
	must(t, stream.CloseSend())
	for _, want := range []string{"1: 1 1 ", "2: 0 0 the batch has 2 names but 1 counts", "3: 0 1 ", "4: 1 0 "} {
		r, err := stream.Recv()
		must(t, err)
		expectText(t, fmt.Sprintf("%d: %d %d %s", r.GetSequence(), r.GetAccepted(), r.GetRefused(), r.GetRejection().GetMessage()), want)
	}
	if _, err := stream.Recv(); !errors.Is(err, io.EOF) {
		t.Errorf("the stream ended with %v", err)
	}
	expect(t, "the mean", d.estimate("a").GetComponents()[0].GetValue(), 2)
}

func TestFiltersMatchPadasip(t *testing.T) {
	const tolerance, chunk = 1e-9, 37
	d := startDurable(t)
	for _, signal := range []string{"coloured", "gap_switch"} {
		for _, method := range []string{"lms", "nlms"} {
			name := method + "_taps_" + signal
			t.Run(name, func(t *testing.T) {
				var golden struct {
					N          int
					Params     struct{ Mu, Eps float64 }
					U, D, Y, E []float64
					Weights    []float64 `json:"w_final"`
				}
				datasets.JSON(t, "golden/"+name+".json", &golden)
				settings := fmt.Sprintf(`"step": %v`, golden.Params.Mu)
				if method == "nlms" {
					settings += fmt.Sprintf(`, "epsilon": %v`, golden.Params.Eps)
				}
				d.create(name, fmt.Sprintf(`{"filter": {"taps": %d, %q: {%s}}}`, golden.N, method, settings))

				var outputs, errs, weights []float64
				for from := 0; from < len(golden.U); from += chunk {
					to := min(from+chunk, len(golden.U))
					reply, err := d.rpc.Filter(t.Context(), &monrov1.FilterRequest{Name: name, Inputs: golden.U[from:to], Targets: golden.D[from:to]})
					must(t, err)
					outputs, errs = append(outputs, reply.GetOutputs()...), append(errs, reply.GetErrors()...)
				}
				for _, component := range d.estimate(name).GetComponents() {
					weights = append(weights, component.GetValue())
				}
				worst := max(distance(t, outputs, golden.Y), distance(t, errs, golden.E), distance(t, weights, golden.Weights))
				if t.Logf("largest difference %.1e", worst); !(worst <= tolerance) {
					t.Errorf("want at most %g", tolerance)
				}
			})
		}
	}
}

func distance(t *testing.T, got, want []float64) (worst float64) {
	t.Helper()
	if len(got) != len(want) || len(want) == 0 {
		t.Fatalf("%d values, want %d", len(got), len(want))
	}
	for i := range want {
		worst = max(worst, math.Abs(got[i]-want[i]))
	}
	return worst
}
