package server_test

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"testing"

	"golang.org/x/sync/errgroup"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// BenchmarkDurableIngest streams batches of 1,000 values over loopback, to one
// quantile estimator or one value each to 1,000. Allocations include the sender's.
func BenchmarkDurableIngest(b *testing.B) {
	const batchSize, window = 1000, 128
	random := rand.New(rand.NewPCG(1, 1))
	values := make([]float64, 1<<20)
	for i := range values {
		values[i] = random.NormFloat64()
	}
	for _, estimators := range []int{1, batchSize} {
		b.Run(fmt.Sprint("estimators=", estimators), func(b *testing.B) {
			d := startDurable(b)
			names := make([]string, estimators)
			for i := range names {
				names[i] = fmt.Sprint("plant/sensor-", i)
				d.create(names[i], `{"quantile": {}}`)
			}
			stream, err := d.rpc.StreamObserve(b.Context())
			must(b, err)
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			b.ResetTimer()

			slots := make(chan struct{}, window)
			var sender errgroup.Group
			sender.Go(func() error {
				for i := range b.N {
					slots <- struct{}{}
					from := i * batchSize % (len(values) - batchSize)
					if err := stream.Send(&monrov1.ObserveRequest{
						Names: names, Values: values[from : from+batchSize],
						Writer: "bench", Sequence: uint64(i + 1), Acknowledged: uint64(max(0, i-window)),
					}); err != nil {
						return err
					}
				}
				return stream.CloseSend()
			})
			for range b.N {
				_, err := stream.Recv()
				must(b, err)
				<-slots
			}
			b.StopTimer()
			runtime.ReadMemStats(&after)
			must(b, sender.Wait())

			expect(b, "count", int(d.estimate(names[0]).GetCount()), b.N*batchSize/estimators)
			observations := float64(b.N * batchSize)
			b.ReportMetric(observations/b.Elapsed().Seconds(), "obs/s")
			b.ReportMetric(float64(after.Mallocs-before.Mallocs)/observations, "allocs/obs")
		})
	}
}
