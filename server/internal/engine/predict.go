package engine

import (
	"context"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// Predict returns what a regression expects of some rows.
func (e *Engine) Predict(_ context.Context, req *monrov1.PredictRequest) (*monrov1.PredictResponse, error) {
	response := &monrov1.PredictResponse{}
	return response, e.Shards.read(req.GetName(), withEntry(req.GetName(), func(_ *shard, found *entry) error {
		predictions, err := found.Predict(req.GetFeatures(), maxPageSize)
		for _, p := range predictions {
			response.Predictions = append(response.Predictions, &monrov1.Prediction{
				Value: p.Value, Lower: p.Lower, Upper: p.Upper, TargetLower: p.TargetLower, TargetUpper: p.TargetUpper,
			})
		}
		return err
	}))
}
