package rpc

import (
	"bytes"
	"context"

	"google.golang.org/protobuf/proto"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine"
	"github.com/monro/monro/server/internal/engine/usage"
	"github.com/monro/monro/server/internal/fault"
)

const (
	// maxBatchGetBytes bounds the reply that a short request can ask for.
	maxBatchGetBytes = 32 << 20
	// Past plainBytes, estimates are encoded as they are got, since as messages they take up to twelve times as much.
	plainBytes = 256 << 10
	// encodedCopies counts an encoded estimate, and its copy in the whole.
	encodedCopies = 2
)

var errBatchGetTooLarge = fault.InvalidRequest.Errorf("these estimates take more than %d MiB; ask for fewer at once", maxBatchGetBytes>>20)

// BatchGetEstimates returns several estimates, or fails if one is missing.
// Those past plainBytes are in the reply's unknown fields, which on the wire is the same.
func (s *Service) BatchGetEstimates(ctx context.Context, req *monrov1.BatchGetEstimatesRequest) (*monrov1.BatchGetEstimatesResponse, error) {
	if err := checkBatchGet(req); err != nil {
		return nil, err
	}
	result, draft, size := &monrov1.BatchGetEstimatesResponse{}, usage.NewDraft(ctx), 0
	var rest [][]byte
	for _, name := range req.GetNames() {
		estimate, err := insist(ctx, draft, name, s.estimate)
		if err != nil {
			return nil, err
		}
		encoded := proto.Size(estimate)
		if size += encoded; size > maxBatchGetBytes {
			return nil, errBatchGetTooLarge
		} else if size <= plainBytes || engine.Confined(ctx) {
			draft.Keep(heldBytes(estimate, encoded))
			result.Estimates = append(result.Estimates, estimate)
			continue
		}
		field, err := encodeEstimate(estimate)
		if err != nil {
			return nil, err
		}
		draft.Keep(encodedCopies * int64(encoded))
		rest = append(rest, field)
	}
	result.ProtoReflect().SetUnknown(bytes.Join(rest, nil))
	return result, nil
}

// encodeEstimate returns it as a field of the reply.
func encodeEstimate(estimate *monrov1.Estimate) ([]byte, error) {
	return proto.Marshal(&monrov1.BatchGetEstimatesResponse{Estimates: []*monrov1.Estimate{estimate}})
}

func checkBatchGet(req *monrov1.BatchGetEstimatesRequest) error {
	if len(req.GetNames()) > maxPageSize {
		return fault.InvalidRequest.Errorf("names has %d entries; want at most %d", len(req.GetNames()), maxPageSize)
	}
	return nil
}

// BatchGet holds a batch get to its limits, and has get fetch the estimate of each name in turn.
func BatchGet(req *monrov1.BatchGetEstimatesRequest, get func(i int) (*monrov1.Estimate, error)) (*monrov1.BatchGetEstimatesResponse, error) {
	if err := checkBatchGet(req); err != nil {
		return nil, err
	}
	result, size := &monrov1.BatchGetEstimatesResponse{}, 0
	for i := range req.GetNames() {
		estimate, err := get(i)
		if err != nil {
			return nil, err
		}
		if size += proto.Size(estimate); size > maxBatchGetBytes {
			return nil, errBatchGetTooLarge
		}
		result.Estimates = append(result.Estimates, estimate)
	}
	return result, nil
}
