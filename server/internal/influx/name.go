package influx

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/monro/monro/server/internal/naming"
)

// A tag is its escaped key, "=" and its escaped value.
type tag struct {
	text      []byte
	keyLength int
}

func newTag(key, value []byte) tag {
	text := naming.AppendEscaped(nil, key, '=')
	return tag{naming.AppendEscaped(append(text, '='), value, '/'), len(text)}
}

func (t tag) key() []byte { return t.text[:t.keyLength] }

// appendTags adds "/key=value" for each tag, in order of key.
func appendTags(name []byte, tags []tag) ([]byte, error) {
	slices.SortFunc(tags, func(a, b tag) int { return bytes.Compare(a.key(), b.key()) })
	for i, t := range tags {
		if i > 0 && bytes.Equal(t.key(), tags[i-1].key()) {
			return nil, fmt.Errorf("the tag %.40q is given twice", t.key())
		}
		name = append(append(name, '/'), t.text...)
	}
	return name, nil
}
