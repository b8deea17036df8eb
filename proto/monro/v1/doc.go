// Package monrov1 is monro's API, generated from the .proto files beside it.
package monrov1

import "time"

// ErrorDomain is the domain of the google.rpc.ErrorInfo on monro's errors.
const ErrorDomain = "monro"

// ErrorReasonPrefix turns the reason of an ErrorInfo into the name of an [ErrorReason].
const ErrorReasonPrefix = "ERROR_REASON_"

// RetryPeriod is how long after first sending a batch a writer may send it
// again and be sure that it counts once.
const RetryPeriod = time.Hour

// MaxNameBytes is the length of the longest estimator name.
const MaxNameBytes = 255
