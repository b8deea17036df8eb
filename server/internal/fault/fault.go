// Package fault is the daemon's errors. Each has a reason that programs can
// switch on, and this is the one place where reasons become status codes.
package fault

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"strings"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/protoadapt"

	"github.com/monro/monro/estimator"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// A Reason is a [monrov1.ErrorReason] with a short name.
type Reason monrov1.ErrorReason

// The reasons, which errors.proto describes.
var (
	InvalidRequest   = define("INVALID_REQUEST", codes.InvalidArgument)
	InvalidName      = define("INVALID_NAME", codes.InvalidArgument)
	InvalidSpec      = define("INVALID_SPEC", codes.InvalidArgument)
	NotFound         = define("NOT_FOUND", codes.NotFound)
	SpecConflict     = define("SPEC_CONFLICT", codes.AlreadyExists)
	StaleIncarnation = define("STALE_INCARNATION", codes.Aborted)
	WrongKind        = define("WRONG_KIND", codes.FailedPrecondition)
	MalformedBatch   = define("MALFORMED_BATCH", codes.InvalidArgument)
	NotFinite        = define("NOT_FINITE", codes.InvalidArgument)
	TooLarge         = define("TOO_LARGE", codes.InvalidArgument)
	InvalidValue     = define("INVALID_VALUE", codes.InvalidArgument)
	WrongWidth       = define("WRONG_WIDTH", codes.InvalidArgument)
	SequenceReused   = define("SEQUENCE_REUSED", codes.AlreadyExists)
	SequencePassed   = define("SEQUENCE_PASSED", codes.Aborted)
	TooManyWriters   = define("TOO_MANY_WRITERS", codes.ResourceExhausted)
	TooManyTrials    = define("TOO_MANY_TRIALS", codes.ResourceExhausted)
	Diverged         = define("DIVERGED", codes.FailedPrecondition)
	Unavailable      = define("UNAVAILABLE", codes.Unavailable)
	Internal         = define("INTERNAL", codes.Internal)
	TrialConflict    = define("TRIAL_CONFLICT", codes.AlreadyExists)
	TrialExpired     = define("TRIAL_EXPIRED", codes.FailedPrecondition)
	TrialUnknown     = define("TRIAL_UNKNOWN", codes.NotFound)
	Unauthenticated  = define("UNAUTHENTICATED", codes.Unauthenticated)
	PermissionDenied = define("PERMISSION_DENIED", codes.PermissionDenied)
	LimitExceeded    = define("LIMIT_EXCEEDED", codes.ResourceExhausted)
	Overloaded       = define("OVERLOADED", codes.ResourceExhausted)
	DiskFull         = define("DISK_FULL", codes.Unavailable)
	ReadOnly         = define("READ_ONLY", codes.FailedPrecondition)
	Quarantined      = define("QUARANTINED", codes.FailedPrecondition)
	NameTaken        = define("NAME_TAKEN", codes.AlreadyExists)
	InvalidSnapshot  = define("INVALID_SNAPSHOT", codes.InvalidArgument)
	NotNewer         = define("NOT_NEWER", codes.AlreadyExists)
)

// Moved is Unavailable, for a request that has certainly changed nothing and that another node may
// take. Clients see only Unavailable; the difference travels in the error's metadata.
const Moved Reason = -1

var movedMetadata = map[string]string{"untouched": "true"}

var statusCodes = map[Reason]codes.Code{Moved: codes.Unavailable}

func define(name string, code codes.Code) Reason {
	number, ok := monrov1.ErrorReason_value[monrov1.ErrorReasonPrefix+name]
	if !ok {
		panic("the API has no error reason " + name)
	}
	statusCodes[Reason(number)] = code
	return Reason(number)
}

// API returns the reason as messages carry it.
func (r Reason) API() monrov1.ErrorReason {
	if r == Moved {
		r = Unavailable
	}
	return monrov1.ErrorReason(r)
}

// Retryable reports whether the very same request may succeed later.
func (r Reason) Retryable() bool {
	return r == Unavailable || r == Moved || r == TooManyWriters || r == Overloaded || r == DiskFull
}

// Errorf returns an [*Error] with this reason.
func (r Reason) Errorf(format string, args ...any) error {
	return &Error{Reason: r, Message: fmt.Sprintf(format, args...)}
}

// An Error is a refusal that is fit to show to a client.
type Error struct {
	Reason  Reason
	Message string
	// Detail, if set, travels with the status.
	Detail protoadapt.MessageV1
}

func (e *Error) Error() string { return e.Message }

// GRPCStatus is how gRPC sends the error.
func (e *Error) GRPCStatus() *status.Status {
	info := &errdetails.ErrorInfo{Domain: monrov1.ErrorDomain, Reason: strings.TrimPrefix(e.Reason.API().String(), monrov1.ErrorReasonPrefix)}
	if e.Reason == Moved {
		info.Metadata = movedMetadata
	}
	details := []protoadapt.MessageV1{info}
	if e.Detail != nil {
		details = append(details, e.Detail)
	}
	plain := status.New(statusCodes[e.Reason], e.Message)
	if detailed, err := plain.WithDetails(details...); err == nil {
		return detailed
	}
	return plain
}

// Parse undoes [Error.GRPCStatus]. It returns nil for an error that no daemon made.
func Parse(err error) *Error {
	s := status.Convert(err)
	parsed := &Error{Message: s.Message()}
	for _, detail := range s.Details() {
		if info, ok := detail.(*errdetails.ErrorInfo); !ok {
			parsed.Detail, _ = detail.(protoadapt.MessageV1)
		} else if maps.Equal(info.GetMetadata(), movedMetadata) {
			parsed.Reason = Moved
		} else if info.GetDomain() == monrov1.ErrorDomain {
			parsed.Reason = Reason(monrov1.ErrorReason_value[monrov1.ErrorReasonPrefix+info.GetReason()])
		}
	}
	if parsed.Reason == 0 {
		return nil
	}
	return parsed
}

var estimatorReasons = []struct {
	err    error
	reason Reason
}{
	{estimator.ErrNotFinite, NotFinite},
	{estimator.ErrTooLarge, TooLarge},
	{estimator.ErrInvalidValue, InvalidValue},
	{estimator.ErrWidth, WrongWidth},
	{estimator.ErrUnknownTrial, TrialUnknown},
	{estimator.ErrTooManyTrials, TooManyTrials},
	{estimator.ErrDiverged, Diverged},
}

// ReasonOf classifies an error of the daemon or of an estimator. Any other is Internal.
func ReasonOf(err error) Reason {
	if known, ok := errors.AsType[*Error](err); ok {
		return known.Reason
	}
	for _, known := range estimatorReasons {
		if errors.Is(err, known.err) {
			return known.reason
		}
	}
	if _, ok := errors.AsType[*estimator.ConfigError](err); ok {
		return InvalidRequest
	}
	return Internal
}

// From turns an estimator's error into an [*Error]. Nil stays nil.
func From(err error) error {
	if err == nil {
		return nil
	}
	return ReasonOf(err).Errorf("%v", err)
}

// Ended says why ctx has ended, in a form that gRPC can send.
func Ended(ctx context.Context) error {
	if cause, ok := errors.AsType[*Error](context.Cause(ctx)); ok {
		return cause
	}
	return status.FromContextError(context.Cause(ctx)).Err()
}
