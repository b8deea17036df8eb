package rpc

import (
	"regexp"
	"slices"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/fault"
)

const (
	// maxSifted bounds the work of a page that is chosen by notice or status, for which each estimate must be made.
	maxSifted = 5000
	// maxChoices bounds a request's notices, and its statuses.
	maxChoices = 32
)

// errSiftedOut is what a getter says of an item that was not asked for.
var errSiftedOut = fault.NotFound.Errorf("the estimate was not asked for")

var noticeCode = regexp.MustCompile(`^[a-z0-9_]{1,64}$`)

func sifts(req *monrov1.ListEstimatesRequest) bool {
	return len(req.GetNotices())+len(req.GetStatuses()) > 0
}

// checkSieve takes codes that it does not know, since kinds come with their own.
func checkSieve(req *monrov1.ListEstimatesRequest) error {
	if max(len(req.GetNotices()), len(req.GetStatuses())) > maxChoices {
		return fault.InvalidRequest.Errorf("there are %d notices and %d statuses; want at most %d of each", len(req.GetNotices()), len(req.GetStatuses()), maxChoices)
	}
	for _, code := range req.GetNotices() {
		if !noticeCode.MatchString(code) {
			return fault.InvalidRequest.Errorf("%.80q is not the code of a notice; want one such as stuck or out_of_range", code)
		}
	}
	for _, status := range req.GetStatuses() {
		if _, known := monrov1.Status_name[int32(status)]; !known || status == monrov1.Status_STATUS_UNSPECIFIED {
			return fault.InvalidRequest.Errorf("no estimate has the status %v; want one such as %v", status, monrov1.Status_STATUS_UNRELIABLE)
		}
	}
	return nil
}

// Passes reports whether an estimate has one of the notices, and one of the statuses, that a request asks for.
func Passes(req *monrov1.ListEstimatesRequest, e *monrov1.Estimate) bool {
	wanted := func(n *monrov1.Notice) bool { return slices.Contains(req.GetNotices(), n.GetCode()) }
	return (len(req.GetNotices()) == 0 || slices.ContainsFunc(e.GetNotices(), wanted)) &&
		(len(req.GetStatuses()) == 0 || slices.Contains(req.GetStatuses(), e.GetStatus()))
}
