package estimator

import (
	"errors"
	"fmt"
	"math"
)

// Reasons why an estimator refuses a call. Test for them with [errors.Is].
var (
	ErrNotFinite     = errors.New("not a finite number")
	ErrTooLarge      = errors.New("too large")
	ErrInvalidValue  = errors.New("not a value that can be counted")
	ErrWidth         = errors.New("wrong number of values")
	ErrUnknownTrial  = errors.New("no such open trial")
	ErrTooManyTrials = errors.New("too many open trials")
	ErrDiverged      = errors.New("the recursion has diverged")
)

// MaxMagnitude is the largest value that most kinds accept: its square is finite.
const MaxMagnitude = 1e150

// CheckValue refuses a value that is not finite, or larger in size than limit.
func CheckValue(v, limit float64) error {
	if math.Abs(v) <= limit {
		return nil
	}
	return badValue(v, limit)
}

func badValue(v, limit float64) error {
	if math.IsNaN(v) || math.IsInf(v, 0) {
		return fmt.Errorf("%v is %w", v, ErrNotFinite)
	}
	return fmt.Errorf("%v is %w; want a size of at most %v", v, ErrTooLarge, limit)
}

// CheckValues refuses anything but width values that pass [CheckValue].
func CheckValues(values []float64, width int, limit float64) error {
	if len(values) != width {
		return fmt.Errorf("%w: got %d, want %d", ErrWidth, len(values), width)
	}
	for _, v := range values {
		if err := CheckValue(v, limit); err != nil {
			return err
		}
	}
	return nil
}

// A ConfigError names a setting, its value, and what would be accepted.
type ConfigError struct {
	// Field is a path such as "schedule.gain".
	Field string
	// Value is nil if the setting is missing.
	Value any
	Want  string
}

func (e *ConfigError) Error() string {
	if e.Value == nil {
		return fmt.Sprintf("%s is not set; want %s", e.Field, e.Want)
	}
	return fmt.Sprintf("%s is %v; want %s", e.Field, e.Value, e.Want)
}

// Invalid returns a [ConfigError].
func Invalid(field string, value any, want string) error {
	return &ConfigError{Field: field, Value: value, Want: want}
}

// Within puts the field of a [ConfigError] under a parent. Other errors, and nil, pass through.
func Within(parent string, err error) error {
	if config, ok := errors.AsType[*ConfigError](err); ok {
		return Invalid(parent+"."+config.Field, config.Value, config.Want)
	}
	return err
}
