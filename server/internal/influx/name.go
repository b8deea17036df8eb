package influx

import (
	"bytes"
	"fmt"
	"slices"
	"unicode"
	"unicode/utf8"
)

// A tag is its escaped key, "=" and its escaped value.
type tag struct {
	text      []byte
	keyLength int
}

func newTag(key, value []byte) tag {
	text := escape(nil, key, '=')
	return tag{escape(append(text, '='), value, '/'), len(text)}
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

// appendSegment adds a measurement or a field.
func appendSegment(name, text []byte) []byte {
	switch string(text) {
	case ".", "..", "*", "**":
		return escape(name, text, rune(text[0]))
	}
	return escape(name, text, '/')
}

// escape percent-encodes what would break a name, and one character more. It encodes
// "%" too, so that no two series share a name.
func escape(name, text []byte, also rune) []byte {
	for len(text) > 0 {
		r, size := utf8.DecodeRune(text)
		if r == '/' || r == '%' || r == also || unicode.IsControl(r) {
			for _, b := range text[:size] {
				name = fmt.Appendf(name, "%%%02X", b)
			}
		} else {
			name = append(name, text[:size]...)
		}
		text = text[size:]
	}
	return name
}
