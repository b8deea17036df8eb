package webhook

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"strconv"
	"strings"
	"time"
)

// maxRetryAfter keeps one wrong header from stopping the posts for days.
const maxRetryAfter = time.Hour

// A Failure is a post that was not accepted, or may not have been.
type Failure struct {
	// Reason says what happened, and any cure.
	Reason string
	// Refused says that the receiver objects to this body, and may take another.
	Refused bool
	// CutShort says that the receiver was reached but gave no answer, as may happen to a body that is too large for it.
	CutShort bool
	// RetryAfter is how long the receiver has asked to be left alone, or 0.
	RetryAfter time.Duration
}

func (f *Failure) Error() string { return f.Reason }

func unanswered(err error) *Failure {
	if errors.Is(err, context.DeadlineExceeded) {
		return &Failure{Reason: fmt.Sprintf("the receiver did not answer in %v", Timeout), CutShort: true}
	}
	// What an error quotes comes from the other end, which may have echoed the request.
	reason, _, _ := strings.Cut(err.Error(), `"`)
	operation, ok := errors.AsType[*net.OpError](err)
	return &Failure{Reason: strings.TrimRight(reason, ": "), CutShort: !ok || operation.Op != "dial"}
}

func answered(response *http.Response, now time.Time) *Failure {
	status := response.StatusCode
	f := &Failure{
		Reason:     strings.TrimSpace(fmt.Sprintf("the receiver answered %d %s", status, http.StatusText(status))),
		RetryAfter: retryAfter(response.Header.Get("Retry-After"), now),
	}
	switch status {
	case http.StatusBadRequest, http.StatusRequestEntityTooLarge, http.StatusUnprocessableEntity:
		f.Refused = true
	case http.StatusUnauthorized, http.StatusForbidden, http.StatusNotFound, http.StatusMethodNotAllowed, http.StatusGone:
		f.Reason += "; check the URL's path and credentials"
	default:
		if status >= http.StatusMultipleChoices && status < http.StatusBadRequest {
			f.Reason += ", and no redirect is followed; give the final URL, which may differ only by https or a last slash"
		}
	}
	return f
}

// retryAfter reads seconds or a date.
func retryAfter(header string, now time.Time) time.Duration {
	if seconds, err := strconv.ParseUint(header, 10, 32); err == nil || errors.Is(err, strconv.ErrRange) {
		return min(time.Duration(seconds)*time.Second, maxRetryAfter)
	} else if at, err := http.ParseTime(header); err == nil {
		return min(max(at.Sub(now), 0), maxRetryAfter)
	}
	return 0
}
