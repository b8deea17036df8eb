package iterate

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"

	"github.com/monro/monro/estimator/sa"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/heap"
)

const maxParameterNameBytes = 64

// A Box bounds each coordinate. An unbounded end is infinite, and the zero Box bounds nothing.
type Box struct {
	Min, Max []float64
}

// Clamp returns the point nearest to v that coordinate i allows.
func (b Box) Clamp(i int, v float64) float64 {
	if b.Min == nil {
		return v
	}
	return min(max(v, b.Min[i]), b.Max[i])
}

// A Space is a checked list of parameters.
type Space struct {
	Names []string
	Start []float64
	Box
}

// NewSpace checks the parameters and fills in their defaults.
func NewSpace(parameters []sa.Parameter) (Space, error) {
	if err := sa.CheckParameterCount(len(parameters)); err != nil {
		return Space{}, err
	}
	vector := func() []float64 { return make([]float64, 0, len(parameters)) }
	s := Space{Names: make([]string, 0, len(parameters)), Start: vector(), Box: Box{vector(), vector()}}
	for i, p := range parameters {
		if err := s.add(p); err != nil {
			return Space{}, estimator.Within(fmt.Sprintf("parameters[%d]", i), err)
		}
	}
	return s, nil
}

// Size is about the bytes that it points to.
func (s *Space) Size() int { return heap.Strings(s.Names) + 3*heap.Floats(len(s.Names)) }

func (s *Space) add(p sa.Parameter) error {
	if p.Name == "" || len(p.Name) > maxParameterNameBytes || strings.ContainsFunc(p.Name, unicode.IsControl) {
		return estimator.Invalid("name", fmt.Sprintf("%.80q", p.Name), "1 to 64 bytes without control characters")
	}
	for _, taken := range s.Names {
		if taken == p.Name {
			return estimator.Invalid("name", strconv.Quote(p.Name), "a name that no other parameter has")
		}
	}
	lo, err := setting("min", p.Min, math.Inf(-1))
	if err != nil {
		return err
	}
	hi, err := setting("max", p.Max, math.Inf(1))
	if err != nil {
		return err
	}
	if lo >= hi {
		return estimator.Invalid("max", hi, fmt.Sprint("more than min, which is ", lo))
	}
	middle := min(max(0, lo), hi)
	if p.Min != nil && p.Max != nil {
		middle = (lo + hi) / 2
	}
	start, err := setting("start", p.Start, middle)
	if err != nil {
		return err
	}
	if start < lo || start > hi {
		return estimator.Invalid("start", start, fmt.Sprintf("a value within the bounds, %v to %v", lo, hi))
	}
	s.Names, s.Start = append(s.Names, p.Name), append(s.Start, start)
	s.Min, s.Max = append(s.Min, lo), append(s.Max, hi)
	return nil
}

func setting(field string, given *float64, fallback float64) (float64, error) {
	if given == nil {
		return fallback, nil
	}
	if estimator.CheckValue(*given, estimator.MaxMagnitude) != nil {
		return 0, estimator.Invalid(field, *given, "a finite number of size at most 1e150")
	}
	return *given, nil
}
