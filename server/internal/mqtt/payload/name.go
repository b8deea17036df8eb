package payload

import (
	"unicode"
	"unicode/utf8"
)

// root is the first segment of every name.
var root = Prefix[:len(Prefix)-1]

// appendSegment adds a slash and a level of a topic or a key, unless that is empty. It percent-encodes
// what would break a name, as the line protocol does, and "%" too, so that no two keys share a name.
func appendSegment[Text string | []byte](name []byte, text Text) []byte {
	if len(text) == 0 {
		return name
	}
	name = append(name, '/')
	switch string(text) {
	case ".", "..", "*", "**":
		return appendEncoded(name, text)
	}
	plain := 0
	for plain < len(text) && ' ' <= text[plain] && text[plain] <= '~' && text[plain] != '/' && text[plain] != '%' {
		plain++
	}
	name, text = append(name, text[:plain]...), text[plain:]
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(string(text[:min(len(text), utf8.UTFMax)]))
		if r == '/' || r == '%' || unicode.IsControl(r) || r == utf8.RuneError && size == 1 {
			name = appendEncoded(name, text[:size])
		} else {
			name = append(name, text[:size]...)
		}
		text = text[size:]
	}
	return name
}

func appendEncoded[Text string | []byte](name []byte, text Text) []byte {
	const digits = "0123456789ABCDEF"
	for i := range len(text) {
		name = append(name, '%', digits[text[i]>>4], digits[text[i]&0xf])
	}
	return name
}
