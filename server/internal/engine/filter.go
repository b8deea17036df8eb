package engine

import (
	"cmp"
	"context"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/commit"
	"github.com/monro/monro/server/internal/engine/record"
	"github.com/monro/monro/server/internal/engine/template"
	"github.com/monro/monro/server/internal/fault"
)

// Filter counts samples for a filter, and returns its output and error for each.
func (e *Engine) Filter(ctx context.Context, req *monrov1.FilterRequest) (*monrov1.FilterResponse, error) {
	answer, err := e.NewStream().SubmitFilter(ctx, req)
	response, failure := answer.Wait(ctx)
	return response, cmp.Or(failure, err)
}

// SubmitFilter is [Stream.Submit] for the samples of a filter.
func (st Stream) SubmitFilter(ctx context.Context, req *monrov1.FilterRequest) (answer commit.Answer[*monrov1.FilterResponse], err error) {
	id, err := identify(req)
	if err != nil {
		return answer, err
	}
	if len(req.GetTargets()) == 0 {
		return answer, fault.MalformedBatch.Errorf("the request has no targets")
	}
	if id.Writer != "" {
		id.Hash = record.HashSamples(req.GetName(), req.GetInputs(), req.GetTargets())
	}
	done, err := st.engine.reserveOne(ctx, req.GetName())
	if err != nil {
		return answer, err
	}
	defer done()
	var outputs []float64
	pending, err := st.engine.Shards.apply(ctx, req.GetName(), func(s *shard) error {
		if err := st.checkFresh(s); err != nil {
			return err
		}
		now := st.engine.config.Now()
		answered, err := s.writers.Lookup(id, now)
		if answered != nil {
			outputs = answered.Outputs
			st.engine.counters.duplicate.Add(uint64(answered.Accepted))
		}
		if answered != nil || err != nil {
			return err
		}
		if outputs, err = s.filter(req, now.UnixNano()); err == nil {
			s.remember(id, &record.Receipt{Accepted: uint32(len(outputs)), Outputs: outputs}, now)
		}
		return err
	})
	if answer = commit.After[*monrov1.FilterResponse](pending, nil); err != nil {
		return answer, err
	}
	response := &monrov1.FilterResponse{Sequence: id.Sequence, Outputs: outputs, Errors: make([]float64, len(outputs))}
	for i, output := range outputs {
		response.Errors[i] = req.GetTargets()[i] - output
	}
	return answer.With(response), nil
}

func (s *shard) filter(req *monrov1.FilterRequest, arrival int64) ([]float64, error) {
	if err := s.instantiateFor(req.GetName(), func(t *template.Template) bool { return t.Settings().GetSpec().GetFilter() != nil }); err != nil {
		return nil, err
	}
	e, err := s.find(req.GetName())
	if err != nil {
		return nil, err
	}
	outputs, values, err := e.Filter(req.GetInputs(), req.GetTargets(), arrival)
	if err != nil {
		return nil, fault.From(s.containPanic(e, err))
	}
	s.counted(e, len(outputs), values, nil, arrival)
	s.histories.advance(e, len(outputs), arrival)
	s.env.counters.accepted.Add(uint64(len(outputs)))
	return outputs, nil
}

// FreezeEstimator holds a filter's weights still.
func (e *Engine) FreezeEstimator(ctx context.Context, req *monrov1.FreezeEstimatorRequest) (*monrov1.Estimator, error) {
	return e.setFrozen(ctx, req.GetName(), true)
}

// ResumeEstimator lets a filter adapt again.
func (e *Engine) ResumeEstimator(ctx context.Context, req *monrov1.ResumeEstimatorRequest) (*monrov1.Estimator, error) {
	return e.setFrozen(ctx, req.GetName(), false)
}

func (e *Engine) setFrozen(ctx context.Context, name string, frozen bool) (result *monrov1.Estimator, err error) {
	err = e.writeEntry(ctx, name, func(s *shard, found *entry) error {
		if err := found.SetFrozen(frozen); err != nil {
			return err
		}
		s.changed(found)
		result = found.Describe()
		return nil
	})
	return result, err
}
