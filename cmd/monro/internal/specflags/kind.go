// Package specflags derives command-line flags from the Spec message, so that a
// new kind or field of the API needs no change to the command line.
//
//	field of a kind or a method    --probabilities 0.5,0.99
//	oneof of messages              --method lms
//	field of a nested message      --schedule-gain 2
//	repeated message               --parameter x,start=5,min=0
//	enum                           --averaging-mode suffix
//	field of the readings          --missing 85,-127
package specflags

import (
	"slices"
	"strings"
	"sync"

	"google.golang.org/protobuf/reflect/protoreflect"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// A Kind is one member of the Spec's oneof.
type Kind struct {
	Name     string
	field    protoreflect.FieldDescriptor
	settings []setting
}

// A setting is a place in a spec that a flag can fill. Methods of one kind may
// each have a setting under the same flag.
type setting struct {
	flag string
	// path leads from the Spec to the message that holds field or choice.
	path []protoreflect.FieldDescriptor
	// One of field and choice is set.
	field  protoreflect.FieldDescriptor
	choice protoreflect.OneofDescriptor
	// needs is the method under which the setting exists, if any.
	needs choiceMade
}

// A choiceMade is a flag that picks a method, and the method picked.
type choiceMade struct{ flag, method string }

func (c choiceMade) String() string { return "--" + c.flag + " " + c.method }

// Kinds returns the kinds of the API, in the order of their declaration.
var Kinds = sync.OnceValue(func() []Kind {
	var kinds []Kind
	for _, field := range all((*monrov1.Spec)(nil).ProtoReflect().Descriptor().Oneofs().ByName("kind").Fields()) {
		settings := append(settingsIn([]protoreflect.FieldDescriptor{field}, "", choiceMade{}), readingsOf(field)...)
		kinds = append(kinds, Kind{Name: kebab(field.Name()), field: field, settings: settings})
	}
	return kinds
})

// FindKind looks a kind up by name.
func FindKind(name string) (Kind, bool) {
	at := slices.IndexFunc(Kinds(), func(k Kind) bool { return k.Name == name })
	if at < 0 {
		return Kind{}, false
	}
	return Kinds()[at], true
}

// KindOf returns a spec's kind, which is zero if it has none.
func KindOf(spec *monrov1.Spec) Kind {
	for _, kind := range Kinds() {
		if spec.ProtoReflect().Has(kind.field) {
			return kind
		}
	}
	return Kind{}
}

// Summary says what the kind estimates.
func (k Kind) Summary() string { return comment(k.field) }

// settingsIn lists the settings of the message at the end of path. A choice
// comes before the settings of its methods.
func settingsIn(path []protoreflect.FieldDescriptor, prefix string, needs choiceMade) []setting {
	var settings []setting
	for _, field := range all(path[len(path)-1].Message().Fields()) {
		name, deeper := prefix+kebab(field.Name()), append(slices.Clip(path), field)
		switch oneof := field.ContainingOneof(); {
		case field.IsMap():
			// A map has no spelling as a flag; it can be given in JSON.
		case isChoice(oneof):
			flag := prefix + kebab(oneof.Name())
			if field == oneof.Fields().Get(0) {
				settings = append(settings, setting{flag: flag, path: path, choice: oneof, needs: needs})
			}
			settings = append(settings, settingsIn(deeper, prefix, choiceMade{flag, kebab(field.Name())})...)
		case IsGroup(field) && !field.IsList():
			settings = append(settings, settingsIn(deeper, name+"-", needs)...)
		case IsGroup(field):
			settings = append(settings, setting{flag: strings.TrimSuffix(name, "s"), path: path, field: field, needs: needs})
		default:
			settings = append(settings, setting{flag: name, path: path, field: field, needs: needs})
		}
	}
	return settings
}

// IsGroup reports whether a field holds other settings, rather than one value.
func IsGroup(field protoreflect.FieldDescriptor) bool {
	return field.Message() != nil && field.Message().FullName() != durationName
}

// isChoice reports whether a oneof picks among methods.
func isChoice(oneof protoreflect.OneofDescriptor) bool {
	return oneof != nil && !oneof.IsSynthetic() &&
		!slices.ContainsFunc(all(oneof.Fields()), func(f protoreflect.FieldDescriptor) bool { return !IsGroup(f) })
}

func (s setting) isSwitch() bool {
	return s.field != nil && s.field.Kind() == protoreflect.BoolKind && !s.field.IsList()
}

// An option is one of the words that a flag accepts.
type option struct {
	word       string
	descriptor protoreflect.Descriptor
}

// options lists the methods of a choice or the values of an enum.
func (s setting) options() []option {
	if s.choice != nil {
		return fieldOptions(s.choice.Fields())
	}
	return enumOptions(s.field.Enum())
}

func fieldOptions(fields protoreflect.FieldDescriptors) []option {
	var options []option
	for _, field := range all(fields) {
		options = append(options, option{kebab(field.Name()), field})
	}
	return options
}

// enumOptions shortens MODE_SUFFIX to "suffix", and leaves out MODE_UNSPECIFIED.
func enumOptions(enum protoreflect.EnumDescriptor) []option {
	if enum == nil {
		return nil
	}
	values := all(enum.Values())
	prefix := strings.TrimSuffix(kebab(values[0].Name()), "unspecified")
	var options []option
	for _, value := range values[1:] {
		options = append(options, option{strings.TrimPrefix(kebab(value.Name()), prefix), value})
	}
	return options
}

func kebab[Text ~string](name Text) string {
	return strings.ReplaceAll(strings.ToLower(string(name)), "_", "-")
}

// all turns one of protoreflect's lists into a slice.
func all[T any](list interface {
	Len() int
	Get(int) T
}) []T {
	items := make([]T, list.Len())
	for i := range items {
		items[i] = list.Get(i)
	}
	return items
}
