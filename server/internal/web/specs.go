package web

import (
	"encoding/json"
	"fmt"
	"slices"

	"google.golang.org/protobuf/reflect/protoreflect"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/kinds"
)

// describeSpecs returns a script with all that the page knows of specs, so that a new kind needs no work here.
func describeSpecs() []byte {
	plain, optional := fieldNames((*monrov1.Spec)(nil).ProtoReflect().Descriptor())
	examples, _ := json.Marshal(kinds.Examples()) // strings always can be
	zeroMeansDefault, _ := json.Marshal(slices.DeleteFunc(plain, func(name string) bool { return slices.Contains(optional, name) }))
	return fmt.Appendf(nil, "export const examples = %s;\nexport const zeroMeansDefault = %s;\n", examples, zeroMeansDefault)
}

// fieldNames sorts the fields, at any depth, by whether zero differs from unset.
func fieldNames(message protoreflect.MessageDescriptor) (plain, optional []string) {
	for i := range message.Fields().Len() {
		field := message.Fields().Get(i)
		if field.HasPresence() {
			optional = append(optional, field.JSONName())
		} else {
			plain = append(plain, field.JSONName())
		}
		if field.Message() != nil {
			morePlain, moreOptional := fieldNames(field.Message())
			plain, optional = append(plain, morePlain...), append(optional, moreOptional...)
		}
	}
	return plain, optional
}
