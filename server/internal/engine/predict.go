package engine

import (
	"context"
	"fmt"
	"slices"

	"github.com/monro/monro/estimator"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/fault"
)

// Predict returns what a regression expects of some rows.
func (e *Engine) Predict(_ context.Context, req *monrov1.PredictRequest) (*monrov1.PredictResponse, error) {
	response := &monrov1.PredictResponse{}
	return response, e.read(req.GetName(), withEntry(req.GetName(), func(_ *shard, found *entry) error {
		predictor, ok := found.model.(estimator.Predictor)
		if !ok {
			return fault.WrongKind.Errorf("%q is a %s; only a regression predicts", found.name, found.kind())
		}
		features, given := found.width-1, len(req.GetFeatures())
		if given == 0 || features == 0 || given%features != 0 {
			return fault.WrongWidth.Errorf("features has %d values, but a row of %q is %d; want one or more whole rows", given, found.name, features)
		} else if given/features > maxPageSize {
			return fault.InvalidRequest.Errorf("features has %d rows; want at most %d", given/features, maxPageSize)
		}
		for row := range slices.Chunk(req.GetFeatures(), features) {
			p, err := predictor.Predict(row)
			if err != nil {
				return fault.From(fmt.Errorf("row %d: %w", len(response.Predictions), err))
			}
			response.Predictions = append(response.Predictions, &monrov1.Prediction{
				Value: p.Value, Lower: p.Lower, Upper: p.Upper, TargetLower: p.TargetLower, TargetUpper: p.TargetUpper,
			})
		}
		return nil
	}))
}
