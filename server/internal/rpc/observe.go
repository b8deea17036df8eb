package rpc

import (
	"cmp"
	"context"
	"fmt"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/emptypb"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine"
	"github.com/monro/monro/server/internal/engine/batch"
	"github.com/monro/monro/server/internal/engine/commit"
	"github.com/monro/monro/server/internal/engine/dedup"
	"github.com/monro/monro/server/internal/fault"
)

// maxDetailBytes keeps an error's detail within the 8 KiB that gRPC clients allow for headers.
const maxDetailBytes = 3000

// Observe counts one batch. It is an error if every observation is refused.
func (s *Service) Observe(ctx context.Context, req *monrov1.ObserveRequest) (*monrov1.ObserveResponse, error) {
	answer, err := s.NewStream().Submit(ctx, req)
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

// Filter counts samples for a filter, and returns its output and error for each.
func (s *Service) Filter(ctx context.Context, req *monrov1.FilterRequest) (*monrov1.FilterResponse, error) {
	answer, err := s.NewStream().SubmitFilter(ctx, req)
	response, failure := answer.Wait(ctx)
	return response, cmp.Or(failure, err)
}

// StreamObserve counts a stream of batches.
func (s *Service) StreamObserve(stream grpc.BidiStreamingServer[monrov1.ObserveRequest, monrov1.ObserveResponse]) error {
	return s.ServeObserve(stream, s.NewStream().Submit)
}

// StreamFilter counts a stream of blocks of samples.
func (s *Service) StreamFilter(stream grpc.BidiStreamingServer[monrov1.FilterRequest, monrov1.FilterResponse]) error {
	return s.ServeFilter(stream, s.NewStream().SubmitFilter)
}

// ReleaseWriter forgets a writer.
func (s *Service) ReleaseWriter(ctx context.Context, req *monrov1.ReleaseWriterRequest) (*emptypb.Empty, error) {
	if req.GetWriter() == "" {
		return nil, fault.InvalidRequest.Errorf("writer is not set; want the id to release")
	}
	return &emptypb.Empty{}, s.engine.ReleaseWriter(ctx, req.GetWriter())
}

// A Stream is an engine's, with a [Submit] for each sort of request.
type Stream struct{ engine.Stream }

// NewStream begins a stream.
func (s *Service) NewStream() Stream { return Stream{s.engine.NewStream()} }

// Submit applies a whole batch.
func (st Stream) Submit(ctx context.Context, req *monrov1.ObserveRequest) (commit.Answer[*monrov1.ObserveResponse], error) {
	return st.Observe(ctx, batch.Part{ObserveRequest: req})
}

// SubmitFilter applies a block of samples. A refusal has an answer too, to be waited for before it is sent.
func (st Stream) SubmitFilter(ctx context.Context, req *monrov1.FilterRequest) (commit.Answer[*monrov1.FilterResponse], error) {
	id := dedup.BatchID{Writer: req.GetWriter(), Sequence: req.GetSequence(), Acknowledged: req.GetAcknowledged()}
	outputs, pending, err := st.Filter(ctx, id, req.GetName(), req.GetInputs(), req.GetTargets())
	response := &monrov1.FilterResponse{Sequence: id.Sequence, Outputs: outputs, Errors: make([]float64, len(outputs))}
	for i, output := range outputs {
		response.Errors[i] = req.GetTargets()[i] - output
	}
	return commit.After(pending, response), err
}
