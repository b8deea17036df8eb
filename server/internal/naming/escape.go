package naming

import (
	"unicode"
	"unicode/utf8"
)

// AppendSegment adds a sender's text to a name, as one whole segment.
func AppendSegment[Text string | []byte](name []byte, text Text) []byte {
	switch string(text) {
	case ".", "..", "*", "**":
		return appendEncoded(name, text)
	}
	return AppendEscaped(name, text, '/')
}

// AppendEscaped percent-encodes what would break a name, and one character of ASCII more. It encodes "%" too, so that no two texts share a name.
func AppendEscaped[Text string | []byte](name []byte, text Text, also byte) []byte {
	isPlain := func(b byte) bool { return ' ' <= b && b <= '~' && b != '/' && b != '%' && b != also }
	for {
		plain := 0
		for plain < len(text) && isPlain(text[plain]) {
			plain++
		}
		if name, text = append(name, text[:plain]...), text[plain:]; len(text) == 0 {
			return name
		}
		r, size := utf8.DecodeRuneInString(string(text[:min(len(text), utf8.UTFMax)]))
		if size == 1 || unicode.IsControl(r) {
			name = appendEncoded(name, text[:size])
		} else {
			name = append(name, text[:size]...)
		}
		text = text[size:]
	}
}

func appendEncoded[Text string | []byte](name []byte, text Text) []byte {
	const digits = "0123456789ABCDEF"
	for i := range len(text) {
		name = append(name, '%', digits[text[i]>>4], digits[text[i]&0xf])
	}
	return name
}
