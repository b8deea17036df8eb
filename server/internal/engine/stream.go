package engine

import (
	"cmp"
	"context"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/batch"
	"github.com/monro/monro/server/internal/engine/commit"
	"github.com/monro/monro/server/internal/engine/dedup"
	"github.com/monro/monro/server/internal/engine/record"
	"github.com/monro/monro/server/internal/engine/template"
	"github.com/monro/monro/server/internal/fault"
)

// A Stream takes one sender's batches in order. The sender need not wait for one
// to be durable before the next, but must stop at the first retryable error.
type Stream struct {
	engine *Engine
	// A shard loaded after this epoch may have lost a batch whose failure is not yet known.
	epoch uint64
}

// NewStream begins a stream.
func (e *Engine) NewStream() Stream { return Stream{e, e.Shards.epoch.Load()} }

// Observe applies a batch, or one node's part of it, in memory. After an error that
// is not retryable, nothing has changed. It keeps none of the batch's columns.
func (st Stream) Observe(ctx context.Context, part batch.Part) (none commit.Answer[*monrov1.ObserveResponse], _ error) {
	e := st.engine
	if part.Hash == nil {
		if err := batch.CheckColumns(part.ObserveRequest); err != nil {
			return none, err
		}
	}
	if err := e.admit(ctx); err != nil {
		return none, err
	}
	if e.config.Cluster != nil {
		e.Shards.handover.RLock()
		defer e.Shards.handover.RUnlock()
	}
	in, err := st.newIngest(part)
	if err != nil {
		return none, err
	}
	defer in.free()
	if in.id.Writer != "" {
		defer e.turns.Take(in.id.Writer).End()
	}
	// Other nodes may be applying their parts of a batch by now, so it is too late to turn its writer away.
	if err := in.resolve(st, part.Hash == nil); err != nil {
		return none, err
	}
	// A repeat gets its first answer even if its estimators have changed since.
	if !in.response.Duplicate {
		if len(in.Counts) == 0 && len(in.Values) == 0 {
			return none, errReloading // a preflight took the part for a repeat, but the original's commit has failed since
		}
		if err := batch.LayOut(in.ObserveRequest, in.spans); err != nil {
			return none, err
		}
		done, err := e.reserve(ctx, in.capped)
		if err != nil {
			return none, err
		}
		defer done()
	}
	if err := in.apply(); err != nil {
		return none, err
	}
	return commit.After(in.pending, in.response), nil
}

// Preflight returns the widths of a part's names, and whether it is a repeat, or the error that it would meet.
// It changes nothing, and needs only the part's names and id.
func (st Stream) Preflight(part batch.Part) (widths []uint32, duplicate bool, err error) {
	in, err := st.newIngest(part)
	if err != nil {
		return nil, false, err
	}
	defer in.free()
	if err := st.engine.checkLease(); err != nil {
		return nil, false, err
	}
	if err := in.resolve(st, true); err != nil {
		return nil, false, err
	}
	for _, span := range in.spans {
		widths = append(widths, uint32(span.Width))
	}
	return widths, in.response.GetDuplicate(), nil
}

func (st Stream) newIngest(part batch.Part) (ingest, error) {
	id, err := part.ID()
	if err != nil {
		return ingest{}, err
	}
	response := &monrov1.ObserveResponse{Sequence: id.Sequence, Duplicate: true}
	return ingest{Part: part, routes: st.engine.Shards.route(part.GetNames()), id: id, now: st.engine.config.Now(), response: response}, nil
}

// checkFresh refuses a write, untouched, on a shard that has been loaded since the stream began.
func (st Stream) checkFresh(s *shard) error {
	switch {
	case s.epoch <= st.epoch:
		return nil
	case st.engine.config.Cluster != nil:
		return errNotHere
	}
	return errReloading
}

// Filter applies a block of a filter's samples in memory, and returns its outputs. The id needs no hash.
func (st Stream) Filter(ctx context.Context, id dedup.BatchID, name string, inputs, targets []float64) (outputs []float64, pending commit.Pending, err error) {
	e := st.engine
	if err := id.Check(); err != nil {
		return nil, pending, err
	} else if len(targets) == 0 {
		return nil, pending, fault.MalformedBatch.Errorf("the request has no targets")
	} else if id.Writer != "" {
		id.Hash = record.HashSamples(name, inputs, targets)
	}
	done, err := e.reserveOne(ctx, name)
	if err != nil {
		return nil, pending, err
	}
	defer done()
	pending, err = e.Shards.apply(ctx, name, func(s *shard) error {
		if err := st.checkFresh(s); err != nil {
			return err
		}
		now := e.config.Now()
		answered, err := s.writers.Lookup(id, now)
		if answered != nil {
			outputs = answered.Outputs
			e.counters.Duplicate.Add(uint64(answered.Accepted))
		} else if err = cmp.Or(err, s.writers.Admit(id.Writer)); err == nil {
			if outputs, err = s.filter(name, inputs, targets, now.UnixNano()); err == nil {
				s.remember(id, &record.Receipt{Accepted: uint32(len(outputs)), Outputs: outputs}, now)
			}
		}
		return err
	})
	return outputs, pending, err
}

func (s *shard) filter(name string, inputs, targets []float64, arrival int64) ([]float64, error) {
	if err := s.instantiateFor(name, false, func(t *template.Template) bool { return t.Settings().GetSpec().GetFilter() != nil }); err != nil {
		return nil, err
	}
	e, err := s.find(name)
	if err != nil {
		return nil, err
	}
	outputs, values, err := e.Filter(inputs, targets, arrival)
	if err != nil {
		return nil, fault.From(s.containPanic(e, err))
	}
	s.counted(e, len(outputs), &record.Run{Arrival: arrival, Values: values})
	s.histories.advance(e, len(outputs), arrival)
	s.env.counters.Accepted.Add(uint64(len(outputs)))
	return outputs, nil
}

// ReleaseWriter forgets a writer on every shard.
func (e *Engine) ReleaseWriter(ctx context.Context, id string) error {
	var pending commit.Pending
	unconcerned := func(s *shard) bool { return !s.writers.MayKnow(id) && s.busy() }
	err := e.Shards.eachOfExcept(ctx, unconcerned, func(s *shard) {
		s.release(id)
		pending.Follow(&s.commits)
	})
	return cmp.Or(pending.Wait(ctx), err)
}
