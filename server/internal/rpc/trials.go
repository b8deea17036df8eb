package rpc

import (
	"cmp"
	"context"
	"slices"
	"time"

	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/monro/monro/estimator"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/ledger"
	"github.com/monro/monro/server/internal/fault"
)

const defaultLease = time.Hour

// Ask opens trials, or returns those that the same request opened.
func (s *Service) Ask(ctx context.Context, req *monrov1.AskRequest) (*monrov1.AskResponse, error) {
	terms := ledger.Terms{Count: int(cmp.Or(req.GetCount(), 1)), Lease: defaultLease, RequestID: req.GetRequestId()}
	if req.GetLease() != nil {
		terms.Lease = req.GetLease().AsDuration()
	}
	given, err := s.engine.Ask(ctx, req.GetName(), terms)
	return &monrov1.AskResponse{Trials: given.Trials, Parameters: given.Parameters, Lease: durationpb.New(given.Lease)}, err
}

// ListTrials returns the open trials.
func (s *Service) ListTrials(_ context.Context, req *monrov1.ListTrialsRequest) (*monrov1.ListTrialsResponse, error) {
	open, err := s.engine.OpenTrials(req.GetName())
	return &monrov1.ListTrialsResponse{Trials: open.Trials, Parameters: open.Parameters}, err
}

// Tell closes trials with their results. It is an error if none is taken, now or before.
func (s *Service) Tell(ctx context.Context, req *monrov1.TellRequest) (*monrov1.TellResponse, error) {
	if err := checkTrialCount("results", len(req.GetResults())); err != nil {
		return nil, err
	}
	outcomes, err := s.engine.Tell(ctx, req.GetName(), req.GetResults())
	taken := func(o *monrov1.TrialOutcome) bool {
		return o.GetReason() == monrov1.ErrorReason_ERROR_REASON_UNSPECIFIED
	}
	if err == nil && !slices.ContainsFunc(outcomes, taken) {
		err = &fault.Error{Reason: fault.Reason(outcomes[0].GetReason()), Message: outcomes[0].GetMessage(), Detail: &monrov1.TellResponse{Outcomes: fitDetail(outcomes)}}
	}
	return &monrov1.TellResponse{Outcomes: outcomes}, err
}

// Renew starts the leases of trials afresh.
func (s *Service) Renew(ctx context.Context, req *monrov1.RenewRequest) (*monrov1.RenewResponse, error) {
	if err := checkTrialCount("ids", len(req.GetIds())); err != nil {
		return nil, err
	}
	outcomes, err := s.engine.Renew(ctx, req.GetName(), req.GetIds())
	return &monrov1.RenewResponse{Outcomes: outcomes}, err
}

func checkTrialCount(field string, n int) error {
	if n == 0 || n > estimator.MaxOpenTrials {
		return fault.InvalidRequest.Errorf("%s has %d entries; want 1 to %d", field, n, estimator.MaxOpenTrials)
	}
	return nil
}
