//go:build unix

package clustertest

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"sync"

	"google.golang.org/protobuf/proto"

	monro "github.com/monro/monro/clients/go"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// The families of names, each of which has a template. Only one writer writes to a level or a filter, so its order is known.
const means, capped, levels, filters, tuners = "mean/", "capped/", "level/", "filter/", "tuner/"

// books are what the cluster has acknowledged.
type books struct {
	// twin is a lone daemon that suffers no fault, and is given the levels' and the filters' values in order.
	twin *monro.Client

	mu    sync.Mutex
	names []string
	// Values are small whole numbers, so a sum is exact in any order, and a mean and its count give it back.
	counts, sums map[string]uint64
	trials       map[string]bool
}

func (b *books) enter(name string, values ...float64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.counts[name] == 0 {
		b.names = append(b.names, name)
	}
	for _, value := range values {
		b.counts[name]++
		b.sums[name] += uint64(value)
	}
}

// enterBatches takes batches that have one value for each name.
func (b *books) enterBatches(ctx context.Context, batches ...*monrov1.ObserveRequest) (err error) {
	ordered := map[string][]float64{}
	for _, batch := range batches {
		for i, name := range batch.GetNames() {
			if b.enter(name, batch.Values[i]); strings.HasPrefix(name, levels) {
				ordered[name] = append(ordered[name], batch.Values[i])
			}
		}
	}
	for name, values := range ordered {
		err = errors.Join(err, b.twin.Observe(ctx, name, values...))
	}
	return err
}

func (b *books) enterTrial(name, id string) error {
	b.enter(name, 0)
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.trials[name+id] {
		return fmt.Errorf("%s has given out trial %s twice", name, id)
	}
	b.trials[name+id] = true
	return nil
}

// pick returns a name, most often one of the first and busiest, and the least that its count can be from now on.
func (b *books) pick(rng *rand.Rand) (name string, least uint64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	name = b.names[rng.IntN(1+rng.IntN(len(b.names)))]
	return name, b.counts[name]
}

// audit needs the writers to be at rest.
func (b *books) audit(ctx context.Context, cluster *monro.Client) (wrong error) {
	got := map[string]*monrov1.Estimate{}
	for estimate, err := range cluster.ListEstimates(ctx, "") {
		if err != nil {
			return err
		}
		got[estimate.GetName()] = estimate
	}
	if len(got) != len(b.counts) {
		wrong = fmt.Errorf("there are %d estimators; want %d", len(got), len(b.counts))
	}
	for name, count := range b.counts {
		if e := got[name]; e.GetCount() != count {
			wrong = errors.Join(wrong, fmt.Errorf("%s has the count %d; want %d", name, e.GetCount(), count))
		} else if strings.HasPrefix(name, means) || strings.HasPrefix(name, capped) {
			if sum := math.Round(e.GetComponents()[0].GetValue() * float64(count)); sum != float64(b.sums[name]) {
				wrong = errors.Join(wrong, fmt.Errorf("%s has the sum %v; want %d", name, sum, b.sums[name]))
			}
		}
	}
	for want, err := range b.twin.ListEstimates(ctx, "") {
		if err != nil {
			return err
		}
		if e := got[want.GetName()]; !proto.Equal(&monrov1.Estimate{Components: e.GetComponents()}, &monrov1.Estimate{Components: want.GetComponents()}) {
			wrong = errors.Join(wrong, fmt.Errorf("%s is %v; the same values in order give %v", want.GetName(), e.GetComponents(), want.GetComponents()))
		}
	}
	return wrong
}
