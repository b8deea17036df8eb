package monro

import (
	"context"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// Filter counts samples for an adaptive filter, and returns its output and its
// error for each. The inputs of several channels are interleaved. One bad sample refuses them all.
func (c *Client) Filter(ctx context.Context, name string, inputs, targets []float64) (*monrov1.FilterResponse, error) {
	if err := checkName(name); err != nil {
		return nil, err
	}
	return callOnce(ctx, c, c.service.Filter, func(writer string, sequence uint64) *monrov1.FilterRequest {
		return &monrov1.FilterRequest{Name: name, Inputs: inputs, Targets: targets, Writer: writer, Sequence: sequence, Acknowledged: sequence - 1}
	})
}

// Freeze holds a filter's weights still. It goes on filtering and counting.
func (c *Client) Freeze(ctx context.Context, name string) (*monrov1.Estimator, error) {
	return callNamed(ctx, c, c.service.FreezeEstimator, &monrov1.FreezeEstimatorRequest{Name: name})
}

// Resume lets a frozen filter adapt again.
func (c *Client) Resume(ctx context.Context, name string) (*monrov1.Estimator, error) {
	return callNamed(ctx, c, c.service.ResumeEstimator, &monrov1.ResumeEstimatorRequest{Name: name})
}

// Predict returns what a regression expects of up to 1000 rows, which lie end to
// end in features. It learns nothing from them.
func (c *Client) Predict(ctx context.Context, name string, features ...float64) ([]*monrov1.Prediction, error) {
	response, err := callNamed(ctx, c, c.service.Predict, &monrov1.PredictRequest{Name: name, Features: features})
	return response.GetPredictions(), err
}
