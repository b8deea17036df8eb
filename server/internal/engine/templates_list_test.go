package engine_test

import (
	"context"
	"testing"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/store"
)

// A gatedStore says when a load begins, and holds it up until it is opened.
type gatedStore struct {
	store.Store
	loading, open chan struct{}
}

func (s gatedStore) Load(ctx context.Context, shard int, visit func(store.Record) error) error {
	s.loading <- struct{}{}
	<-s.open
	return s.Store.Load(ctx, shard, visit)
}

func TestAListOfTemplatesDoesNotCountShortDuringAReload(t *testing.T) {
	r := newRig(t, engine.Config{})
	r.must(r.template(&monrov1.CreateTemplateRequest{Pattern: "*"}, meanSpec))
	batch := batchFor(r.nameOn(1, "a"), 1)
	r.observe(batch)
	gate := gatedStore{r.store.Store, make(chan struct{}, rigShards), make(chan struct{})}
	r.store.Store = gate
	_, end := r.holdNextCommit()
	end(errDisk)
	failure := r.observeError(batch)
	<-gate.loading
	_, during := r.ListTemplates(t.Context(), &monrov1.ListTemplatesRequest{})
	close(gate.open)
	r.expectError(failure, fault.Unavailable, "")
	r.expectError(during, fault.Unavailable, "loaded again")

	r.awaitReload()
	after, err := r.ListTemplates(t.Context(), &monrov1.ListTemplatesRequest{})
	if r.must(err); after.GetTemplates()[0].GetEstimatorCount() != 1 {
		t.Errorf("got %v; want a count of 1", after)
	}
}
