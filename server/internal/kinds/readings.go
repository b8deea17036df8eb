package kinds

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/readings"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// The part of a spec that stands beside the kind. Bounds and codes are applied
// here, for all kinds; held and wrap are for each kind's own build.

// withReadings is an example that has readings beside the kind's own message.
func withReadings(example, given string) string { return example + `, "readings": ` + given }

// Canonical returns the spec without readings that say nothing, so that it is stored and compared as if it had none.
func Canonical(spec *monrov1.Spec) *monrov1.Spec {
	if spec.GetReadings() == nil || proto.Size(spec.GetReadings()) > 0 {
		return spec
	}
	spec = proto.CloneOf(spec)
	spec.Readings = nil
	return spec
}

// checkReadings refuses a field that the kind does not take, and a period that would pass for none.
func (k kind) checkReadings(name string, given *monrov1.Readings) error {
	if given == nil {
		return nil
	}
	fields := given.ProtoReflect().Descriptor().Fields()
	for i := range fields.Len() {
		if field := fields.Get(i); given.ProtoReflect().Has(field) && !slices.Contains(k.readings, field.Name()) {
			return estimator.Invalid("readings."+string(field.Name()), "set", fmt.Sprintf("it only on a %s, not on a %s", kindsTaking(field.Name()), name))
		}
	}
	if given.Wrap != nil && !(given.GetWrap() > 0 && given.GetWrap() <= math.MaxFloat64) {
		return estimator.Invalid("readings.wrap", given.GetWrap(), "a finite period above 0, such as 360")
	}
	return nil
}

// kindsTaking lists the kinds that take a field of Readings: "sensor, mean or tracker".
func kindsTaking(field protoreflect.Name) string {
	var names []string
	for i := range kindField.Fields().Len() {
		if kind := kindField.Fields().Get(i); slices.Contains(registry[kind.Message().FullName()].readings, field) {
			names = append(names, string(kind.Name()))
		}
	}
	if last := len(names) - 1; last > 0 {
		return strings.Join(names[:last], ", ") + " or " + names[last]
	}
	return strings.Join(names, "")
}

// screen leaves an estimator, and so the layout of its state, as it is unless some reading can be invalid.
func screen(built estimator.Estimator, given *monrov1.Readings) (estimator.Estimator, error) {
	if given == nil || given.Min == nil && given.Max == nil && len(given.Missing) == 0 {
		return built, nil
	}
	return readings.Screen(built.(estimator.Observer), readings.Config{Min: given.Min, Max: given.Max, Missing: given.Missing})
}
