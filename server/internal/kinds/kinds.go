// Package kinds turns the API's specs into estimators. A kind is one field of
// Spec and one call of register; nothing else in the daemon knows it by name.
package kinds

import (
	"errors"
	"fmt"
	"strings"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/monro/monro/estimator"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/fault"
)

type kind struct {
	build func(proto.Message, *monrov1.Readings) (estimator.Estimator, error)
	// readings are the fields of Readings that the kind takes.
	readings []protoreflect.Name
	examples []string
}

var (
	kindField = (*monrov1.Spec)(nil).ProtoReflect().Descriptor().Oneofs().ByName("kind")
	registry  = map[protoreflect.FullName]kind{}
)

// register adds the kind whose spec is a message M. The examples are such
// messages in JSON, at least one per method; the conformance suite runs them all.
func register[M proto.Message](build func(M) (estimator.Estimator, error), examples ...string) {
	registerWithReadings(func(spec M, _ *monrov1.Readings) (estimator.Estimator, error) { return build(spec) }, nil, examples...)
}

// registerWithReadings adds a kind that takes these fields of Readings.
func registerWithReadings[M proto.Message](build func(M, *monrov1.Readings) (estimator.Estimator, error), readings []protoreflect.Name, examples ...string) {
	var spec M
	registry[spec.ProtoReflect().Descriptor().FullName()] = kind{
		build: func(m proto.Message, given *monrov1.Readings) (estimator.Estimator, error) {
			return build(m.(M), given)
		},
		readings: readings,
		examples: examples,
	}
}

// Names lists the kinds, as a spec names them.
func Names() (names []string) {
	for i := range kindField.Fields().Len() {
		names = append(names, string(kindField.Fields().Get(i).Name()))
	}
	return names
}

// Examples returns whole specs in JSON that cover every kind and method.
func Examples() (specs []string) {
	for i := range kindField.Fields().Len() {
		field := kindField.Fields().Get(i)
		for _, example := range registry[field.Message().FullName()].examples {
			specs = append(specs, fmt.Sprintf("{%q: %s}", field.JSONName(), example))
		}
	}
	return specs
}

// Build returns a new, empty estimator and the name of its kind.
func Build(spec *monrov1.Spec) (built estimator.Estimator, name string, err error) {
	if err := refuseUnknownFields(spec.ProtoReflect()); err != nil {
		return nil, "", err
	}
	field := spec.ProtoReflect().WhichOneof(kindField)
	if field == nil {
		return nil, "", fault.InvalidSpec.Errorf("the spec names no kind; want one of %s", strings.Join(Names(), ", "))
	}
	name = string(field.Name())
	built, err = registry[field.Message().FullName()].assemble(name, spec.ProtoReflect().Get(field).Message().Interface(), spec.GetReadings())
	if err != nil {
		return nil, "", fault.InvalidSpec.Errorf("%v", err)
	}
	return built, name, nil
}

// assemble names each setting that it refuses by its path in the whole spec.
func (k kind) assemble(name string, own proto.Message, given *monrov1.Readings) (estimator.Estimator, error) {
	if err := k.checkReadings(name, given); err != nil {
		return nil, err
	}
	built, err := k.build(own, given)
	if config, ok := errors.AsType[*estimator.ConfigError](err); ok && strings.HasPrefix(config.Field, "readings.") {
		return nil, err
	} else if err != nil {
		return nil, estimator.Within(name, err)
	}
	return screen(built, given)
}

// refuseUnknownFields keeps a newer client's setting from being silently ignored.
func refuseUnknownFields(m protoreflect.Message) (err error) {
	if unknown := m.GetUnknown(); len(unknown) > 0 {
		number, _, _ := protowire.ConsumeTag(unknown)
		return fault.InvalidSpec.Errorf("this daemon does not know field %d of %s; upgrade it, or leave the setting out", number, m.Descriptor().Name())
	}
	// Unlike protorange, this allocates nothing for the items of a list, which may be millions.
	fields := m.Descriptor().Fields()
	for i := 0; i < fields.Len() && err == nil; i++ {
		switch field := fields.Get(i); {
		case field.Message() == nil || field.IsMap() || !m.Has(field):
		case field.IsList():
			for j, list := 0, m.Get(field).List(); j < list.Len() && err == nil; j++ {
				err = refuseUnknownFields(list.Get(j).Message())
			}
		default:
			err = refuseUnknownFields(m.Get(field).Message())
		}
	}
	return err
}
