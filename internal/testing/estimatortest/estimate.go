package estimatortest

import (
	"encoding/json"
	"fmt"
	"math"
	"reflect"

	"github.com/monro/monro/estimator"
)

func numbers(c estimator.Component) map[string]*float64 {
	return map[string]*float64{"value": c.Value, "last": c.Last, "lower": c.Lower, "upper": c.Upper}
}

func sameEstimate(got, want estimator.Estimate) error {
	if reflect.DeepEqual(got, want) {
		return nil
	}
	return fmt.Errorf("the estimate is %s; want %s", show(got), show(want))
}

// show follows the pointers, which fmt would not.
func show(e estimator.Estimate) string {
	text, err := json.Marshal(e)
	if err != nil {
		return err.Error()
	}
	return string(text)
}

func finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }

// wellFormed checks an estimate made after count accepted observations.
func wellFormed(e estimator.Estimate, count uint64) error {
	if e.Count != count || (e.Status == estimator.Empty) != (count == 0) || len(e.Components) == 0 {
		return fmt.Errorf("after %d observations the estimate is %s", count, show(e))
	}
	for _, c := range e.Components {
		if err := wellFormedComponent(c, count); err != nil {
			return fmt.Errorf("component %q: %w", c.Label, err)
		}
	}
	return finiteFigures(e.Figures)
}

func wellFormedComponent(c estimator.Component, count uint64) error {
	for name, v := range numbers(c) {
		switch {
		case v == nil:
		case !finite(*v):
			return fmt.Errorf("%s is %v", name, *v)
		case name != "last" && count == 0: // a search stands at its start before any result
			return fmt.Errorf("%s is %v with nothing observed", name, *v)
		case name != "last" && c.Value == nil:
			return fmt.Errorf("%s is %v but there is no value", name, *v)
		case name == "lower" && *v > *c.Value, name == "upper" && *v < *c.Value:
			return fmt.Errorf("%s is %v, on the wrong side of the value %v", name, *v, *c.Value)
		}
	}
	return finiteFigures(c.Figures)
}

func finiteFigures(figures map[string]float64) error {
	for name, v := range figures {
		if !finite(v) {
			return fmt.Errorf("figure %s is %v", name, v)
		}
	}
	return nil
}

// scribble overwrites what an estimate points to, which shows if the estimator shares it.
func scribble(e estimator.Estimate) {
	for _, c := range e.Components {
		for _, v := range numbers(c) {
			if v != nil {
				*v = 12345
			}
		}
		clear(c.Figures)
	}
	clear(e.Figures)
	clear(e.Notices)
}
