package specflags

import (
	"slices"
	"strings"
	"unicode"

	"google.golang.org/protobuf/reflect/protoreflect"
)

// readingsOf lists the settings of the readings that suit a kind. They stand
// beside it in the spec, but their flags are spelt like its own.
func readingsOf(kind protoreflect.FieldDescriptor) []setting {
	readings := kind.ContainingMessage().Fields().ByName("readings")
	return slices.DeleteFunc(settingsIn([]protoreflect.FieldDescriptor{readings}, "", choiceMade{}), func(s setting) bool {
		return !slices.Contains(audience(s.field), kebab(kind.Name()))
	})
}

// audience returns the words with which a field's comment begins, as in "For a mean or tracker:".
func audience(field protoreflect.FieldDescriptor) []string {
	opening, _, _ := strings.Cut(comment(field), ":")
	return strings.FieldsFunc(opening, func(r rune) bool { return r == ',' || unicode.IsSpace(r) })
}
