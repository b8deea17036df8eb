package monro

import (
	"context"
	"crypto/rand"
	"errors"

	"google.golang.org/protobuf/proto"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// Ask opens trials: points at which to measure. A request without an id is sent
// with a fresh one, so that a retry gets the same trials.
func (c *Client) Ask(ctx context.Context, request *monrov1.AskRequest) (*monrov1.AskResponse, error) {
	if request != nil && request.GetRequestId() == "" {
		request = proto.CloneOf(request)
		request.RequestId = rand.Text()
	}
	return callNamed(ctx, c, c.service.Ask, request)
}

// Tell closes trials with what was measured, and returns the outcome of each.
// The error is nil only if every result is taken, now or before; otherwise it
// joins an [*Error] for each that is not. If none is taken, the daemon
// describes only the first few.
func (c *Client) Tell(ctx context.Context, name string, results ...*monrov1.Result) ([]*monrov1.TrialOutcome, error) {
	return outcomesOf(callNamed(ctx, c, c.service.Tell, &monrov1.TellRequest{Name: name, Results: results}))
}

// Renew starts the leases of trials afresh, and returns the outcome of each. The
// error joins an [*Error] for each trial that has expired or is unknown.
func (c *Client) Renew(ctx context.Context, name string, ids ...string) ([]*monrov1.TrialOutcome, error) {
	return outcomesOf(callNamed(ctx, c, c.service.Renew, &monrov1.RenewRequest{Name: name, Ids: ids}))
}

// outcomesOf treats a call in which every trial failed like one in which some did.
func outcomesOf[Response interface {
	GetOutcomes() []*monrov1.TrialOutcome
}](response Response, err error) ([]*monrov1.TrialOutcome, error) {
	if err != nil {
		var ok bool
		if response, ok = detail[Response](err); !ok {
			return nil, err
		}
	}
	var failures []error
	for _, outcome := range response.GetOutcomes() {
		if reason := Reason(outcome.GetReason()); reason != 0 {
			failures = append(failures, errorf(reason, "%s", outcome.GetMessage()))
		}
	}
	if len(failures) > 0 {
		err = errors.Join(failures...)
	}
	return response.GetOutcomes(), err
}
