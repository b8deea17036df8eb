package rpc

import (
	"bytes"
	"context"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	monrov1 "github.com/monro/monro/proto/monro/v1"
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
		} else if size <= plainBytes {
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

// JoinBatchGet holds a batch get to its limits, and makes one reply of the parts that fetch hands it, each with
// the places of its names. Parts may be handed over at the same time, and a later one replaces an earlier.
func JoinBatchGet(req *monrov1.BatchGetEstimatesRequest, fetch func(take func(*monrov1.BatchGetEstimatesResponse, []int) error) error) (*monrov1.BatchGetEstimatesResponse, error) {
	if err := checkBatchGet(req); err != nil {
		return nil, err
	}
	fields := make([][]byte, len(req.GetNames()))
	err := fetch(func(part *monrov1.BatchGetEstimatesResponse, places []int) (err error) {
		rest := part.ProtoReflect().GetUnknown()
		for i, place := range places {
			if i < len(part.GetEstimates()) {
				if fields[place], err = encodeEstimate(part.GetEstimates()[i]); err != nil {
					return err
				}
			} else if _, _, length := protowire.ConsumeField(rest); length > 0 {
				fields[place], rest = rest[:length], rest[length:]
			} else {
				return fault.Internal.Errorf("a node has answered for %d of %d names", i, len(places))
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	size := 0
	for _, field := range fields {
		_, _, tagLength := protowire.ConsumeTag(field)
		estimate, _ := protowire.ConsumeBytes(field[tagLength:])
		if size += len(estimate); size > maxBatchGetBytes {
			return nil, errBatchGetTooLarge
		}
	}
	result := &monrov1.BatchGetEstimatesResponse{}
	result.ProtoReflect().SetUnknown(bytes.Join(fields, nil))
	return result, nil
}
