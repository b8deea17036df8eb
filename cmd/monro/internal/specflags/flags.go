package specflags

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/pflag"
	"google.golang.org/protobuf/reflect/protoreflect"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// Flags are the flags of one or more kinds. They only record what was typed, since what
// it means depends on a kind that is known after they have been parsed.
type Flags struct{ typed map[string][]string }

// Register adds the flags of some kinds to set, hidden.
func Register(set *pflag.FlagSet, kinds ...Kind) *Flags {
	f := &Flags{typed: map[string][]string{}}
	registered := map[string]bool{}
	for _, kind := range kinds {
		for _, s := range kind.settings {
			if registered[s.flag] {
				continue
			}
			registered[s.flag] = true
			record := func(text string) error {
				f.typed[s.flag] = append(f.typed[s.flag], text)
				return nil
			}
			if s.isSwitch() {
				set.BoolFunc(s.flag, "", record)
			} else {
				set.Func(s.flag, "", record)
			}
			set.Lookup(s.flag).Hidden = true
		}
	}
	return f
}

// Given lists the flags that were used, in order of name.
func (f *Flags) Given() []string { return slices.Sorted(maps.Keys(f.typed)) }

// Spec builds a spec of one kind from the flags. Whether the values make sense
// is for the daemon to say.
func (f *Flags) Spec(kind Kind) (*monrov1.Spec, error) {
	b := builder{spec: &monrov1.Spec{}, made: map[choiceMade]bool{{}: true}}
	b.spec.ProtoReflect().Mutable(kind.field)
	unused := maps.Clone(f.typed)
	for _, s := range kind.settings {
		if texts := f.typed[s.flag]; len(texts) > 0 && b.made[s.needs] {
			if err := b.fill(s, texts); err != nil {
				return nil, fmt.Errorf("--%s: %w", s.flag, err)
			}
			delete(unused, s.flag)
		}
	}
	if len(unused) > 0 {
		return nil, misplaced(slices.Sorted(maps.Keys(unused))[0], kind)
	}
	return b.spec, nil
}

type builder struct {
	spec *monrov1.Spec
	made map[choiceMade]bool
}

func (b builder) fill(s setting, texts []string) error {
	if len(texts) > 1 && (s.field == nil || !s.field.IsList()) {
		return fmt.Errorf("it is given %d times; want it once", len(texts))
	}
	message := b.spec.ProtoReflect()
	for _, field := range s.path {
		message = message.Mutable(field).Message()
	}
	if s.choice != nil {
		method, err := pick(s.options(), texts[0])
		if err != nil {
			return err
		}
		message.Mutable(method.(protoreflect.FieldDescriptor))
		b.made[choiceMade{s.flag, kebab(method.Name())}] = true
		return nil
	}
	if oneof := s.field.ContainingOneof(); oneof != nil && message.WhichOneof(oneof) != nil {
		prefix := strings.TrimSuffix(s.flag, kebab(s.field.Name()))
		return fmt.Errorf("it excludes --%s%s; give one of them", prefix, kebab(message.WhichOneof(oneof).Name()))
	}
	for _, text := range texts {
		if err := store(message, s.field, text); err != nil {
			return withTimedTwin(err, s, text)
		}
	}
	return nil
}

// withTimedTwin names the flag that takes a time, where one was given to its twin that takes a count.
func withTimedTwin(err error, s setting, text string) error {
	const suffix = "duration"
	if _, notTime := ParseDuration(text); notTime != nil || s.field.ContainingMessage().Fields().ByName(s.field.Name()+"_"+suffix) == nil {
		return err
	}
	return fmt.Errorf("%w; for a time, give --%s-%s %s", err, s.flag, suffix, text)
}

// misplaced says where a flag belongs that has no place in the spec being built.
func misplaced(flag string, kind Kind) error {
	var methods, kinds []string
	for _, s := range kind.under(flag) {
		methods = append(methods, s.needs.String())
	}
	if len(methods) > 0 {
		return fmt.Errorf("--%s needs %s", flag, oneOf(methods))
	}
	if timed := flag + "-duration"; len(kind.under(timed)) > 0 {
		return fmt.Errorf("--%s is not a flag of %s; give --%s and a time, such as 1h", flag, kind.Name, timed)
	}
	for _, other := range Kinds() {
		if len(other.under(flag)) > 0 {
			kinds = append(kinds, other.Name)
		}
	}
	return fmt.Errorf("--%s is a flag of %s, not of %s", flag, oneOf(kinds), kind.Name)
}

// under returns the settings that a flag can fill.
func (k Kind) under(flag string) []setting {
	return slices.DeleteFunc(slices.Clone(k.settings), func(s setting) bool { return s.flag != flag })
}
