package sa

import (
	"fmt"

	"github.com/monro/monro/estimator"
)

// MaxParameters bounds the dimension of a search.
const MaxParameters = 128

// A Parameter is one unknown.
type Parameter struct {
	Name string
	// Start defaults to the middle of the bounds, or as near 0 as one bound allows.
	Start *float64
	// Min and Max are the bounds. Nil is unbounded.
	Min, Max *float64
	// Integer and Log are for a tuner: whole numbers only; a search by ratios.
	Integer, Log bool
}

// CheckParameterCount refuses no parameters, or too many.
func CheckParameterCount(n int) error {
	if n == 0 {
		return estimator.Invalid("parameters", nil, "at least one, with a name")
	}
	if n > MaxParameters {
		return estimator.Invalid("parameters", fmt.Sprint(n, " long"), fmt.Sprint("at most ", MaxParameters))
	}
	return nil
}
