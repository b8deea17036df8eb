package engine

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"google.golang.org/protobuf/proto"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/commit"
	"github.com/monro/monro/server/internal/engine/record"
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
func (e *Engine) NewStream() Stream { return Stream{e, e.epoch.Load()} }

type observeAnswer = commit.Answer[*monrov1.ObserveResponse]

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
	return st.SubmitPart(ctx, Part{ObserveRequest: req})
}

// SubmitPart is Submit for one node's part of a batch.
func (st Stream) SubmitPart(ctx context.Context, part Part) (commit.Answer[*monrov1.ObserveResponse], error) {
	e := st.engine
	if part.Hash == nil {
		if err := checkColumns(part.ObserveRequest); err != nil {
			return observeAnswer{}, err
		}
	}
	if err := e.admit(ctx); err != nil {
		return observeAnswer{}, err
	}
	if e.config.Cluster != nil {
		e.handover.RLock()
		defer e.handover.RUnlock()
	}
	in, err := e.newIngest(part)
	if err != nil {
		return observeAnswer{}, err
	}
	defer in.free()
	if in.id.Writer != "" {
		defer e.turns.Take(in.id.Writer).Unlock()
	}
	if err := in.run(ctx, st); err != nil {
		return observeAnswer{}, err
	}
	SortRefusals(in.response)
	return commit.After(in.pending, in.response), nil
}

// SortRefusals puts an answer's refusals in batch order, and keeps as many as one may list.
func SortRefusals(response *monrov1.ObserveResponse) {
	slices.SortFunc(response.Refusals, func(a, b *monrov1.Refusal) int { return cmp.Compare(a.GetIndex(), b.GetIndex()) })
	response.Refusals = response.Refusals[:min(len(response.Refusals), record.MaxRefusals)]
}
