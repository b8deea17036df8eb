package engine

import (
	"cmp"
	"context"
	"encoding/base64"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"

	"github.com/monro/monro/estimator"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/fault"
)

const (
	defaultPageSize = 100
	maxPageSize     = 1000
	// pageBytes ends a page early, well within the 4 MiB that gRPC clients take by default.
	pageBytes = 2 << 20
	// maxBatchGetBytes bounds the reply that a short request can ask for.
	maxBatchGetBytes = 32 << 20
)

// view returns what show makes of an estimator, under its shard's lock.
func view[T any](e *Engine, name string, show func(*entry) T) (result T, err error) {
	err = e.read(name, withEntry(name, func(s *shard, found *entry) error {
		s.expireTrials(found)
		result = show(found)
		return nil
	}))
	return result, err
}

// GetEstimator returns an estimator's spec and identity.
func (e *Engine) GetEstimator(_ context.Context, req *monrov1.GetEstimatorRequest) (*monrov1.Estimator, error) {
	return view(e, req.GetName(), (*entry).describe)
}

// GetEstimate returns one estimate.
func (e *Engine) GetEstimate(_ context.Context, req *monrov1.GetEstimateRequest) (result *monrov1.Estimate, err error) {
	if len(req.GetProbabilities()) == 0 {
		return view(e, req.GetName(), (*entry).estimate)
	}
	err = e.read(req.GetName(), withEntry(req.GetName(), func(_ *shard, found *entry) error {
		distribution, ok := found.model.(estimator.Distribution)
		if !ok {
			return fault.WrongKind.Errorf("%q cannot answer at other probabilities; only a quantile by the default method can", found.name)
		}
		estimate, err := distribution.EstimateAt(req.GetProbabilities())
		result = found.present(estimate)
		return fault.From(err)
	}))
	return result, err
}

// BatchGetEstimates returns several estimates, or fails if one is missing.
func (e *Engine) BatchGetEstimates(_ context.Context, req *monrov1.BatchGetEstimatesRequest) (*monrov1.BatchGetEstimatesResponse, error) {
	if len(req.GetNames()) > maxPageSize {
		return nil, fault.InvalidRequest.Errorf("names has %d entries; want at most %d", len(req.GetNames()), maxPageSize)
	}
	result, size := &monrov1.BatchGetEstimatesResponse{}, 0
	for _, name := range req.GetNames() {
		estimate, err := view(e, name, (*entry).estimate)
		if err != nil {
			return nil, err
		}
		if size += proto.Size(estimate); size > maxBatchGetBytes {
			return nil, fault.InvalidRequest.Errorf("these estimates take more than %d MiB; ask for fewer at once", maxBatchGetBytes>>20)
		}
		result.Estimates = append(result.Estimates, estimate)
	}
	return result, nil
}

// ListEstimators returns a page of estimators.
func (e *Engine) ListEstimators(_ context.Context, req *monrov1.ListEstimatorsRequest) (*monrov1.ListEstimatorsResponse, error) {
	items, next, err := list(e, req, (*entry).describe)
	return &monrov1.ListEstimatorsResponse{Estimators: items, NextPageToken: next}, err
}

// ListEstimates returns a page of estimates.
func (e *Engine) ListEstimates(_ context.Context, req *monrov1.ListEstimatesRequest) (*monrov1.ListEstimatesResponse, error) {
	items, next, err := list(e, req, (*entry).estimate)
	return &monrov1.ListEstimatesResponse{Estimates: items, NextPageToken: next}, err
}

type pageRequest interface {
	GetPrefix() string
	GetPageSize() uint32
	GetPageToken() string
}

// list returns one page. A token is the first name of the next page, so it
// stays good whatever is created or deleted meanwhile.
func list[T proto.Message](e *Engine, req pageRequest, show func(*entry) T) (items []T, next string, err error) {
	from, err := base64.RawURLEncoding.DecodeString(req.GetPageToken())
	if err != nil || len(from) > 0 && !strings.HasPrefix(string(from), req.GetPrefix()) {
		return nil, "", fault.InvalidRequest.Errorf("page_token is not one that a list with this prefix returned")
	}
	size := int(min(cmp.Or(req.GetPageSize(), defaultPageSize), maxPageSize))
	names, err := e.firstNames(req.GetPrefix(), max(string(from), req.GetPrefix()), size+1)
	if err != nil {
		return nil, "", err
	}
	items, _, used, err := viewPage(e, names[:min(size, len(names))], show)
	if used < len(names) {
		next = base64.RawURLEncoding.EncodeToString([]byte(names[used]))
	}
	return items, next, err
}

// viewPage shows as many of the names as fit in one message, and says how many it used.
func viewPage[T proto.Message](e *Engine, names []string, show func(*entry) T) (items []T, missing []string, used int, err error) {
	for size := 0; used < min(len(names), maxPageSize) && size < pageBytes; used++ {
		switch item, err := view(e, names[used], show); {
		case err == nil:
			items, size = append(items, item), size+proto.Size(item)
		case fault.ReasonOf(err) == fault.NotFound:
			missing = append(missing, names[used])
		default:
			return nil, nil, 0, err
		}
	}
	return items, missing, used, nil
}

// firstNames returns, in order, up to limit names with the prefix, starting at from.
func (e *Engine) firstNames(prefix, from string, limit int) (names []string, err error) {
	err = e.eachShard(func(s *shard) {
		before := len(names)
		s.names.AscendGreaterOrEqual(from, func(name string) bool {
			if !strings.HasPrefix(name, prefix) || before == limit && name > names[limit-1] {
				return false
			}
			names = append(names, name)
			return len(names)-before < limit
		})
		if len(names) > before {
			slices.Sort(names)
			names = names[:min(len(names), limit)]
		}
	})
	return names, err
}
