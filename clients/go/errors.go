package monro

import (
	"errors"
	"fmt"
	"strings"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// Errors that arise in the client.
var (
	// ErrUnreachable means that the client has never reached a daemon, so nothing was sent.
	ErrUnreachable = errors.New("cannot reach the monro daemon")
	// ErrClosed means that the client or the writer has been closed.
	ErrClosed = errors.New("the client or writer is closed")
	// ErrBadExport means that a file is no export, or is cut short, damaged or of a newer format.
	ErrBadExport = errors.New("the export cannot be read")
)

// A Reason is why the daemon refused something. Test for one with [errors.Is].
// Any [monrov1.ErrorReason] converts to a Reason.
type Reason monrov1.ErrorReason

// The reasons that a caller can meet. [monrov1.ErrorReason] describes each.
const (
	ErrInvalidRequest   = Reason(monrov1.ErrorReason_ERROR_REASON_INVALID_REQUEST)
	ErrInvalidName      = Reason(monrov1.ErrorReason_ERROR_REASON_INVALID_NAME)
	ErrInvalidSpec      = Reason(monrov1.ErrorReason_ERROR_REASON_INVALID_SPEC)
	ErrNotFound         = Reason(monrov1.ErrorReason_ERROR_REASON_NOT_FOUND)
	ErrSpecConflict     = Reason(monrov1.ErrorReason_ERROR_REASON_SPEC_CONFLICT)
	ErrStaleIncarnation = Reason(monrov1.ErrorReason_ERROR_REASON_STALE_INCARNATION)
	ErrWrongKind        = Reason(monrov1.ErrorReason_ERROR_REASON_WRONG_KIND)
	ErrMalformedBatch   = Reason(monrov1.ErrorReason_ERROR_REASON_MALFORMED_BATCH)
	ErrNotFinite        = Reason(monrov1.ErrorReason_ERROR_REASON_NOT_FINITE)
	ErrTooLarge         = Reason(monrov1.ErrorReason_ERROR_REASON_TOO_LARGE)
	ErrInvalidValue     = Reason(monrov1.ErrorReason_ERROR_REASON_INVALID_VALUE)
	ErrWrongWidth       = Reason(monrov1.ErrorReason_ERROR_REASON_WRONG_WIDTH)
	ErrTooManyTrials    = Reason(monrov1.ErrorReason_ERROR_REASON_TOO_MANY_TRIALS)
	ErrDiverged         = Reason(monrov1.ErrorReason_ERROR_REASON_DIVERGED)
	ErrTrialConflict    = Reason(monrov1.ErrorReason_ERROR_REASON_TRIAL_CONFLICT)
	ErrTrialExpired     = Reason(monrov1.ErrorReason_ERROR_REASON_TRIAL_EXPIRED)
	ErrTrialUnknown     = Reason(monrov1.ErrorReason_ERROR_REASON_TRIAL_UNKNOWN)
	ErrUnauthenticated  = Reason(monrov1.ErrorReason_ERROR_REASON_UNAUTHENTICATED)
	ErrPermissionDenied = Reason(monrov1.ErrorReason_ERROR_REASON_PERMISSION_DENIED)
	ErrLimitExceeded    = Reason(monrov1.ErrorReason_ERROR_REASON_LIMIT_EXCEEDED)
	ErrReadOnly         = Reason(monrov1.ErrorReason_ERROR_REASON_READ_ONLY)
	ErrQuarantined      = Reason(monrov1.ErrorReason_ERROR_REASON_QUARANTINED)
	ErrNameTaken        = Reason(monrov1.ErrorReason_ERROR_REASON_NAME_TAKEN)
	ErrInvalidSnapshot  = Reason(monrov1.ErrorReason_ERROR_REASON_INVALID_SNAPSHOT)
	// ErrUnavailable means that the retry limit ran out. A write may or may not have taken effect.
	ErrUnavailable = Reason(monrov1.ErrorReason_ERROR_REASON_UNAVAILABLE)
)

// Reasons that the client deals with itself.
const (
	errTooManyWriters = Reason(monrov1.ErrorReason_ERROR_REASON_TOO_MANY_WRITERS)
	errOverloaded     = Reason(monrov1.ErrorReason_ERROR_REASON_OVERLOADED)
	errDiskFull       = Reason(monrov1.ErrorReason_ERROR_REASON_DISK_FULL)
	errSequencePassed = Reason(monrov1.ErrorReason_ERROR_REASON_SEQUENCE_PASSED)
	errSequenceReused = Reason(monrov1.ErrorReason_ERROR_REASON_SEQUENCE_REUSED)
)

func (r Reason) Error() string {
	name := strings.TrimPrefix(monrov1.ErrorReason(r).String(), monrov1.ErrorReasonPrefix)
	return strings.ToLower(strings.ReplaceAll(name, "_", " "))
}

// An Error is a failed call.
type Error struct {
	// Reason is zero if the error did not come from monro.
	Reason  Reason
	Message string
	status  *status.Status
}

func errorf(reason Reason, format string, args ...any) *Error {
	return &Error{Reason: reason, Message: fmt.Sprintf(format, args...)}
}

func (e *Error) Error() string { return e.Message }

// Unwrap returns the reason, if there is one.
func (e *Error) Unwrap() error {
	if e.Reason == 0 {
		return nil
	}
	return e.Reason
}

// GRPCStatus returns the status that the call ended with, or nil if it had none.
func (e *Error) GRPCStatus() *status.Status { return e.status }

// fromStatus types an error that gRPC returned.
func fromStatus(err error) *Error {
	s := status.Convert(err)
	e := &Error{Message: s.Message(), status: s}
	if info, ok := detail[*errdetails.ErrorInfo](e); ok && info.GetDomain() == monrov1.ErrorDomain {
		e.Reason = Reason(monrov1.ErrorReason_value[monrov1.ErrorReasonPrefix+info.GetReason()])
	} else if s.Code() == codes.Unavailable {
		e.Reason = ErrUnavailable
	}
	return e
}

// detail finds a message of one type among those that a failed call carries.
func detail[T any](err error) (message T, found bool) {
	if e, ok := errors.AsType[*Error](err); ok {
		for _, d := range e.status.Details() {
			if message, found = d.(T); found {
				break
			}
		}
	}
	return message, found
}

// A DoubtError reports that a [Writer] stopped before it had all its answers.
// Its observations, in order, are the answered, those in doubt and the unsent.
type DoubtError struct {
	// Answered observations were either counted or reported as refused.
	Answered uint64
	// InDoubt observations were sent, and may or may not have been counted.
	InDoubt uint64
	// Unsent observations were not counted.
	Unsent uint64
	// Err is why the writer stopped.
	Err error
}

func (e *DoubtError) Error() string {
	return fmt.Sprintf("the writer stopped with %d observations answered, %d in doubt and %d unsent: %v", e.Answered, e.InDoubt, e.Unsent, e.Err)
}

// Unwrap returns why the writer stopped.
func (e *DoubtError) Unwrap() error { return e.Err }
