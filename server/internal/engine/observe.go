package engine

import (
	"context"
	"fmt"

	"google.golang.org/protobuf/proto"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/batch"
	"github.com/monro/monro/server/internal/engine/commit"
	"github.com/monro/monro/server/internal/fault"
)

// maxDetailBytes keeps an error's detail within the 8 KiB that gRPC clients allow for headers.
const maxDetailBytes = 3000

// A Stream takes one sender's batches in order. The sender need not wait for one
// to be durable before the next, but must stop at the first retryable error.
type Stream struct {
	engine *Engine
	// A shard loaded after this epoch may have lost a batch whose failure is not yet known.
	epoch uint64
}

// NewStream begins a stream.
func (e *Engine) NewStream() Stream { return Stream{e, e.Shards.epoch.Load()} }

// Observe counts one batch. It is an error if every observation is refused.
func (e *Engine) Observe(ctx context.Context, req *monrov1.ObserveRequest) (*monrov1.ObserveResponse, error) {
	answer, err := e.NewStream().Submit(ctx, req)
	if err != nil {
		return nil, err
	}
	response, err := answer.Wait(ctx)
	if err != nil {
		return nil, err
	}
	return RefuseIfEmpty(response)
}

// RefuseIfEmpty turns the answer to a unary call into an error, if nothing was accepted.
func RefuseIfEmpty(response *monrov1.ObserveResponse) (*monrov1.ObserveResponse, error) {
	if response.GetAccepted() > 0 {
		return response, nil
	}
	first := response.GetRefusals()[0]
	message := first.GetMessage()
	if response.GetRefused() > first.GetCount() {
		message = fmt.Sprintf("all %d observations were refused; the first: %s", response.GetRefused(), message)
	}
	response.Refusals = fitDetail(response.GetRefusals())
	return nil, &fault.Error{Reason: fault.Reason(first.GetReason()), Message: message, Detail: response}
}

// fitDetail returns as many items as an error can carry.
func fitDetail[T proto.Message](items []T) []T {
	size := 0
	for i, item := range items {
		if size += proto.Size(item); size > maxDetailBytes {
			return items[:i]
		}
	}
	return items
}

// Submit applies a batch in memory. After an error that is not retryable,
// nothing has changed. It keeps none of the request's columns.
func (st Stream) Submit(ctx context.Context, req *monrov1.ObserveRequest) (commit.Answer[*monrov1.ObserveResponse], error) {
	return st.SubmitPart(ctx, batch.Part{ObserveRequest: req})
}

// SubmitPart is Submit for one node's part of a batch.
func (st Stream) SubmitPart(ctx context.Context, part batch.Part) (none commit.Answer[*monrov1.ObserveResponse], _ error) {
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
		defer e.turns.Take(in.id.Writer).Unlock()
	}
	if err := in.resolve(st); err != nil {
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
	if err := in.resolve(st); err != nil {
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
