package gateway

import (
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/grpc-ecosystem/grpc-gateway/v2/runtime"
	"github.com/grpc-ecosystem/grpc-gateway/v2/utilities"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// grpc-gateway keeps one parser for the whole process, and the option only sets that.
func init() { runtime.SetQueryParameterParser(&strictQuery{})(nil) }

// strictQuery refuses a parameter that names no field, and lets commas separate
// numbers and codes. It leaves other APIs in the same process as they were.
type strictQuery struct{ runtime.DefaultQueryParser }

func (p *strictQuery) Parse(msg proto.Message, values url.Values, filter *utilities.DoubleArray) error {
	message := msg.ProtoReflect().Descriptor()
	if message.ParentFile().Package() != monrov1.File_monro_v1_service_proto.Package() {
		return p.DefaultQueryParser.Parse(msg, values, filter)
	}
	fields := message.Fields()
	for key, given := range values {
		field := fields.ByJSONName(key)
		if field == nil {
			field = fields.ByTextName(key)
		}
		if field == nil {
			return fmt.Errorf("unknown parameter %q; want one of %s", key, jsonNames(fields))
		}
		// A name may have a comma in it.
		if field.IsList() && field.Name() != "names" {
			values[key] = strings.Split(strings.Join(given, ","), ",")
		}
		if field.Enum() != nil {
			if err := checkEnum(key, values[key], field.Enum().Values()); err != nil {
				return err
			}
		}
	}
	return p.DefaultQueryParser.Parse(msg, values, filter)
}

// checkEnum says what the values are, which grpc-gateway's own complaint does not.
func checkEnum(key string, given []string, values protoreflect.EnumValueDescriptors) error {
	var names []string
	for i := 1; i < values.Len(); i++ { // the first is never sent
		names = append(names, string(values.Get(i).Name()))
	}
	for _, text := range given {
		if !slices.Contains(names, text) {
			return fmt.Errorf("%s has %.40q; want one of %s", key, text, strings.Join(names, ", "))
		}
	}
	return nil
}

func jsonNames(fields protoreflect.FieldDescriptors) string {
	names := make([]string, fields.Len())
	for i := range names {
		names[i] = fields.Get(i).JSONName()
	}
	return strings.Join(names, ", ")
}
