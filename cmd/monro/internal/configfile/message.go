package configfile

import (
	"go.yaml.in/yaml/v4"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/monro/monro/cmd/monro/internal/specflags"
)

// message fills in a message from a mapping. Going by way of JSON would lose the lines.
func (f *file) message(node *yaml.Node, message protoreflect.Message) error {
	given := map[protoreflect.Descriptor]string{}
	return f.eachPair(node, func(key, value *yaml.Node) error {
		field, err := specflags.FindField(message.Descriptor(), key.Value)
		if err != nil {
			return f.errorf(key, "%w", err)
		}
		var slot protoreflect.Descriptor = field
		if oneof := field.ContainingOneof(); oneof != nil {
			slot = oneof
		}
		if other, taken := given[slot]; taken {
			return f.errorf(key, "%q comes after %q; give one of them", key.Value, other)
		}
		given[slot] = key.Value
		if !field.IsList() {
			parsed, err := f.value(key, value, field, message.NewField(field))
			if err == nil {
				message.Set(field, parsed)
			}
			return err
		}
		list := message.Mutable(field).List()
		return f.eachItem(key, value, func(item *yaml.Node) error {
			parsed, err := f.value(key, item, field, list.NewElement())
			if err == nil {
				list.Append(parsed)
			}
			return err
		})
	})
}

func (f *file) value(key, node *yaml.Node, field protoreflect.FieldDescriptor, empty protoreflect.Value) (protoreflect.Value, error) {
	if specflags.IsGroup(field) {
		return empty, f.message(node, empty.Message())
	}
	if node = resolve(node); node.Kind != yaml.ScalarNode || isNull(node) {
		return empty, f.errorf(key, "%s wants one value", key.Value)
	}
	value, err := specflags.ParseValue(field, node.Value)
	if err != nil {
		return empty, f.errorf(node, "%s: %w", key.Value, err)
	}
	return value, nil
}

func (f *file) eachPair(node *yaml.Node, visit func(key, value *yaml.Node) error) error {
	if node = resolve(node); node.Kind != yaml.MappingNode && !isNull(node) {
		return f.errorf(node, `want "key: value" here; a kind with no settings is written as "spec: {mean: {}}"`)
	}
	for i := 0; i < len(node.Content); i += 2 {
		if err := visit(node.Content[i], node.Content[i+1]); err != nil {
			return err
		}
	}
	return nil
}

func (f *file) eachItem(key, node *yaml.Node, visit func(*yaml.Node) error) error {
	if node = resolve(node); node.Kind != yaml.SequenceNode && !isNull(node) {
		return f.errorf(key, `%s wants a list: "[a, b]", or lines that begin with "- "`, key.Value)
	}
	for _, item := range node.Content {
		if err := visit(item); err != nil {
			return err
		}
	}
	return nil
}

func resolve(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}

func isNull(node *yaml.Node) bool { return node.Kind == yaml.ScalarNode && node.ShortTag() == "!!null" }
