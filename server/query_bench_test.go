package server_test

import (
	"testing"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// BenchmarkQuery gets a small estimate over loopback. Allocations include the client's.
func BenchmarkQuery(b *testing.B) {
	d := startDurable(b)
	d.create("a", `{"quantile": {}}`)
	_, err := d.rpc.Observe(b.Context(), &monrov1.ObserveRequest{Names: []string{"a"}, Values: []float64{1, 2, 3, 4, 5}})
	must(b, err)
	b.ReportAllocs()
	for b.Loop() {
		d.estimate("a")
	}
}
