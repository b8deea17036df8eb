package monro

import (
	"context"
	"iter"
	"slices"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// A Condition chooses estimates by their state. An estimate must have one of each list that is not empty.
type Condition struct {
	// Notices are codes, such as "stuck".
	Notices  []string
	Statuses []monrov1.Status
}

// ListEstimatesWhere is [Client.ListEstimates] for those that meet a condition.
func (c *Client) ListEstimatesWhere(ctx context.Context, prefix string, where Condition) iter.Seq2[*monrov1.Estimate, error] {
	return paged(func(token string) ([]*monrov1.Estimate, string, error) {
		page, err := call(ctx, c, c.service.ListEstimates, &monrov1.ListEstimatesRequest{
			Prefix: prefix, PageSize: pageSize, PageToken: token, Notices: where.Notices, Statuses: where.Statuses,
		})
		// An older daemon knows no condition, and sends them all.
		return slices.DeleteFunc(page.GetEstimates(), where.leavesOut), page.GetNextPageToken(), err
	})
}

func (c Condition) leavesOut(e *monrov1.Estimate) bool {
	if len(c.Statuses) > 0 && !slices.Contains(c.Statuses, e.GetStatus()) {
		return true
	}
	return len(c.Notices) > 0 && !slices.ContainsFunc(e.GetNotices(), func(n *monrov1.Notice) bool { return slices.Contains(c.Notices, n.GetCode()) })
}
