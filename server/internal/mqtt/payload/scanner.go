package payload

import (
	"bytes"
	"encoding/json"
)

// A scanner cuts JSON into its parts, in one pass. The libraries either refuse
// a whole message for one nan in it, or check nothing and read half a number.
type scanner struct {
	text []byte
	at   int
}

func opens(c byte) bool { return c == '{' || c == '[' }

func isSpace(c byte) bool { return c == ' ' || c == '\n' || c == '\r' || c == '\t' }

func (s *scanner) done() bool { return s.at == len(s.text) }

// peek passes white space and returns the next byte, or 0 at the end.
func (s *scanner) peek() byte {
	for ; s.at < len(s.text); s.at++ {
		if c := s.text[s.at]; !isSpace(c) {
			return c
		}
	}
	return 0
}

// take passes c, if it is next.
func (s *scanner) take(c byte) bool {
	if s.peek() != c {
		return false
	}
	s.at++
	return true
}

// quoted passes a string, and returns what is between its quotes.
func (s *scanner) quoted() (_ []byte, ok bool) {
	if !s.take('"') {
		return nil, false
	}
	rest := s.text[s.at:]
	for i := 0; i < len(rest); i++ {
		switch rest[i] {
		case '\\':
			i++
		case '"':
			s.at += i + 1
			return rest[:i], true
		}
	}
	return nil, false
}

// word passes a value that has no quotes or brackets.
func (s *scanner) word() []byte {
	rest := s.text[s.at:]
	for i, c := range rest {
		if c == ',' || c == '}' || c == ']' || isSpace(c) {
			rest = rest[:i]
			break
		}
	}
	s.at += len(rest)
	return rest
}

// skipMembers passes an object or array of any depth, and checks only that it ends.
func (s *scanner) skipMembers() (ok bool) {
	for depth := 0; !s.done(); {
		c := s.text[s.at]
		if c == '"' {
			if _, ok := s.quoted(); !ok {
				return false
			}
			continue
		}
		s.at++
		if opens(c) {
			depth++
		} else if c == '}' || c == ']' {
			if depth--; depth == 0 {
				return true
			}
		}
	}
	return false
}

// unescape resolves the backslashes in a key. One that JSON would refuse stays as it was written.
func unescape(key []byte) []byte {
	if bytes.IndexByte(key, '\\') < 0 {
		return key
	}
	var text string
	if json.Unmarshal([]byte(`"`+string(key)+`"`), &text) != nil {
		return key
	}
	return []byte(text)
}
