package monro

import (
	"context"
	"errors"
	"iter"
	"slices"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// pageSize is the most that the daemon lists or gets in one call.
const pageSize = 1000

// Create makes an estimator. The same name and spec again succeeds and changes
// nothing; another spec is [ErrSpecConflict].
func (c *Client) Create(ctx context.Context, name string, spec *monrov1.Spec) (*monrov1.Estimator, error) {
	return c.create(ctx, &monrov1.CreateEstimatorRequest{Name: name, Spec: spec})
}

// Validate is a dry run of [Client.Create]: the same answer, but nothing is made.
func (c *Client) Validate(ctx context.Context, name string, spec *monrov1.Spec) (*monrov1.Estimator, error) {
	return c.create(ctx, &monrov1.CreateEstimatorRequest{Name: name, Spec: spec, ValidateOnly: true})
}

func (c *Client) create(ctx context.Context, request *monrov1.CreateEstimatorRequest) (*monrov1.Estimator, error) {
	return callNamed(ctx, c, c.service.CreateEstimator, request)
}

// Get returns an estimator's spec and identity. For what it knows, see [Client.Estimate].
func (c *Client) Get(ctx context.Context, name string) (*monrov1.Estimator, error) {
	return callNamed(ctx, c, c.service.GetEstimator, &monrov1.GetEstimatorRequest{Name: name})
}

// List yields the estimators whose names begin with prefix, in order of name.
// An error ends the sequence.
func (c *Client) List(ctx context.Context, prefix string) iter.Seq2[*monrov1.Estimator, error] {
	return paged(func(token string) ([]*monrov1.Estimator, string, error) {
		page, err := call(ctx, c, c.service.ListEstimators, &monrov1.ListEstimatorsRequest{Prefix: prefix, PageSize: pageSize, PageToken: token})
		return page.GetEstimators(), page.GetNextPageToken(), err
	})
}

// Reset makes an estimator forget all that it has counted. It names the
// incarnation that it found, so that a retry cannot erase newer data.
func (c *Client) Reset(ctx context.Context, name string) (*monrov1.Estimator, error) {
	found, err := c.Get(ctx, name)
	if err != nil {
		return nil, err
	}
	return call(ctx, c, c.service.ResetEstimator, &monrov1.ResetEstimatorRequest{Name: name, Incarnation: &found.Incarnation})
}

// Delete removes an estimator. It names the incarnation that it found, so that
// a retry cannot remove a successor; meeting one is [ErrStaleIncarnation].
func (c *Client) Delete(ctx context.Context, name string) error {
	found, err := c.Get(ctx, name)
	if err != nil {
		return err
	}
	_, err = call(ctx, c, c.service.DeleteEstimator, &monrov1.DeleteEstimatorRequest{Name: name, Incarnation: &found.Incarnation})
	if errors.Is(err, ErrNotFound) {
		return nil // an attempt whose answer was lost has done it
	}
	return err
}

// Estimate returns what an estimator knows now. Given probabilities, a sensor
// or a quantile answers at those instead of its spec's.
func (c *Client) Estimate(ctx context.Context, name string, probabilities ...float64) (*monrov1.Estimate, error) {
	return callNamed(ctx, c, c.service.GetEstimate, &monrov1.GetEstimateRequest{Name: name, Probabilities: probabilities})
}

// Estimates returns the estimates of several names in the order given, or fails
// if one is missing.
func (c *Client) Estimates(ctx context.Context, names ...string) ([]*monrov1.Estimate, error) {
	for _, name := range names {
		if err := checkName(name); err != nil {
			return nil, err
		}
	}
	estimates := make([]*monrov1.Estimate, 0, len(names))
	for some := range slices.Chunk(names, pageSize) {
		response, err := call(ctx, c, c.service.BatchGetEstimates, &monrov1.BatchGetEstimatesRequest{Names: some})
		if err != nil {
			return nil, err
		}
		estimates = append(estimates, response.GetEstimates()...)
	}
	return estimates, nil
}

// History returns some past estimates, for a chart. The daemon keeps them in memory only.
func (c *Client) History(ctx context.Context, name string) (*monrov1.History, error) {
	return callNamed(ctx, c, c.service.GetHistory, &monrov1.GetHistoryRequest{Name: name})
}

// ListEstimates yields the estimates whose names begin with prefix, in order of
// name. An error ends the sequence.
func (c *Client) ListEstimates(ctx context.Context, prefix string) iter.Seq2[*monrov1.Estimate, error] {
	return c.ListEstimatesWhere(ctx, prefix, Condition{})
}

// paged yields the items of one page after another, fetching each when it is needed.
func paged[T any](fetch func(token string) (items []*T, next string, err error)) iter.Seq2[*T, error] {
	return func(yield func(*T, error) bool) {
		for token := ""; ; {
			items, next, err := fetch(token)
			if err != nil {
				yield(nil, err)
				return
			}
			for _, item := range items {
				if !yield(item, nil) {
					return
				}
			}
			if token = next; token == "" {
				return
			}
		}
	}
}
