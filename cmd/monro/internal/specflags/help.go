package specflags

import (
	"fmt"
	"slices"
	"strings"

	"google.golang.org/protobuf/reflect/protoreflect"
)

// A Help describes one flag of a kind, in the words of spec.proto.
type Help struct {
	Flag string
	// Usage has a line for each method that takes the flag, and for each word or key.
	Usage string
	// Placeholder stands for the value. A switch has none.
	Placeholder string
	// Words are the values that the flag accepts, if there are only a few.
	Words []string
}

// Description says more of the kind than its summary.
func (k Kind) Description() string { return k.Summary() + "\n" + comment(k.field.Message()) }

// Help describes the kind's flags, in the order of their declaration.
func (k Kind) Help() []Help {
	var help []Help
	for _, s := range k.settings {
		if at := slices.IndexFunc(help, func(h Help) bool { return h.Flag == s.flag }); at >= 0 {
			help[at].Usage += "\n" + s.usage()
			continue
		}
		help = append(help, Help{Flag: s.flag, Usage: s.usage(), Placeholder: s.placeholder(), Words: words(s.options())})
	}
	return help
}

func (s setting) usage() string {
	var text strings.Builder
	if s.needs != (choiceMade{}) {
		fmt.Fprintf(&text, "(%s) ", s.needs.method)
	}
	listed := s.options()
	switch {
	case s.choice != nil:
		text.WriteString(comment(s.choice))
	case IsGroup(s.field):
		text.WriteString(comment(s.field) + " Give the flag once for each. Its keys:")
		listed = fieldOptions(s.field.Message().Fields())
	default:
		text.WriteString(comment(s.field))
	}
	for _, o := range listed {
		fmt.Fprintf(&text, "\n  %s: %s", o.word, comment(o.descriptor))
	}
	return text.String()
}

func (s setting) placeholder() string {
	if len(s.options()) > 0 {
		return "WORD"
	}
	placeholder := "N"
	switch kind := s.field.Kind(); {
	case s.isSwitch():
		return ""
	case IsGroup(s.field):
		return strings.ToUpper(string(s.field.Message().Fields().Get(0).Name())) + ",KEY=VALUE,..."
	case kind == protoreflect.MessageKind:
		placeholder = "TIME"
	case kind == protoreflect.StringKind:
		placeholder = "TEXT"
	case kind == protoreflect.DoubleKind:
		placeholder = "X"
	}
	if s.field.IsList() {
		placeholder += ",..."
	}
	return placeholder
}
