package specflags

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/known/durationpb"
)

const durationName = "google.protobuf.Duration"

// store parses text into a field. A repeated field is appended to.
func store(message protoreflect.Message, field protoreflect.FieldDescriptor, text string) error {
	if !field.IsList() {
		value, err := ParseValue(field, text)
		if err == nil {
			message.Set(field, value)
		}
		return err
	}
	list := message.Mutable(field).List()
	if IsGroup(field) {
		return storeGroup(list.AppendMutable().Message(), text)
	}
	for item := range strings.SplitSeq(text, ",") {
		value, err := ParseValue(field, strings.TrimSpace(item))
		if err != nil {
			return err
		}
		list.Append(value)
	}
	return nil
}

// storeGroup parses "x,start=5,min=0". The first field needs no key, and a switch no value.
func storeGroup(message protoreflect.Message, text string) error {
	fields := message.Descriptor().Fields()
	for i, item := range strings.Split(text, ",") {
		key, value, keyed := strings.Cut(item, "=")
		if !keyed && i == 0 {
			key, value = string(fields.Get(0).Name()), item
		}
		field, err := FindField(message.Descriptor(), strings.TrimSpace(key))
		if err != nil {
			return fmt.Errorf("%w, as key=value; give the flag once for each", err)
		}
		if !keyed && field.Kind() == protoreflect.BoolKind {
			value = "true"
		}
		if err := store(message, field, strings.TrimSpace(value)); err != nil {
			return fmt.Errorf("%s: %w", key, err)
		}
	}
	return nil
}

// FindField returns the setting that a word names: as a flag does, as the API does, or as its JSON does.
func FindField(message protoreflect.MessageDescriptor, word string) (protoreflect.FieldDescriptor, error) {
	options := slices.DeleteFunc(fieldOptions(message.Fields()), func(o option) bool { return o.descriptor.Name() == "validate_only" })
	if field := message.Fields().ByJSONName(word); field != nil {
		word = string(field.Name())
	}
	chosen, err := pick(options, word)
	if err != nil {
		return nil, err
	}
	return chosen.(protoreflect.FieldDescriptor), nil
}

// ParseValue reads the text of a number, a word or a duration.
func ParseValue(field protoreflect.FieldDescriptor, text string) (protoreflect.Value, error) {
	var value any
	var err error
	want := "a whole number"
	switch field.Kind() {
	case protoreflect.StringKind:
		value = text
	case protoreflect.BoolKind:
		want = "true or false"
		value, err = strconv.ParseBool(text)
	case protoreflect.DoubleKind:
		want = "a number, such as 0.5"
		value, err = strconv.ParseFloat(text, 64)
	case protoreflect.Uint32Kind:
		var n uint64
		n, err = strconv.ParseUint(text, 10, 32)
		value, want = uint32(n), "a whole number from 0 to 4294967295"
	case protoreflect.Uint64Kind:
		value, err = strconv.ParseUint(text, 10, 64)
	case protoreflect.Int32Kind:
		var n int64
		n, err = strconv.ParseInt(text, 10, 32)
		value = int32(n)
	case protoreflect.Int64Kind:
		value, err = strconv.ParseInt(text, 10, 64)
	case protoreflect.EnumKind:
		chosen, err := pick(enumOptions(field.Enum()), text)
		if err != nil {
			return protoreflect.Value{}, err
		}
		value = chosen.(protoreflect.EnumValueDescriptor).Number()
	default:
		if field.Message() == nil || IsGroup(field) {
			return protoreflect.Value{}, errors.New("this can be set only with --spec")
		}
		d, err := ParseDuration(text)
		if err != nil {
			return protoreflect.Value{}, err
		}
		value = durationpb.New(d).ProtoReflect()
	}
	if err != nil {
		return protoreflect.Value{}, fmt.Errorf("%q is not %s", text, want)
	}
	return protoreflect.ValueOf(value), nil
}

// pick finds the option that a word names, in any case and with - or _.
func pick(options []option, word string) (protoreflect.Descriptor, error) {
	for _, o := range options {
		if o.word == kebab(word) || string(o.descriptor.Name()) == word {
			return o.descriptor, nil
		}
	}
	return nil, fmt.Errorf("%q is unknown; want %s", word, oneOf(words(options)))
}

func words(options []option) []string {
	list := make([]string, len(options))
	for i, o := range options {
		list[i] = o.word
	}
	return list
}

// oneOf joins alternatives: "a, b or c".
func oneOf(list []string) string {
	if len(list) < 2 {
		return strings.Join(list, "")
	}
	return strings.Join(list[:len(list)-1], ", ") + " or " + list[len(list)-1]
}
