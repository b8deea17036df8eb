package payload

import "strconv"

// readMembers reads the object or array that opens at the scanner, which is the depth'th to be open.
func (d *Decoder) readMembers(s *scanner, depth int) Outcome {
	if depth > MaxDepth {
		return TooDeep
	}
	isObject, closer := s.take('{'), byte('}')
	if !isObject {
		s.take('[')
		closer = ']'
	}
	parent := len(d.name)
	for index := int64(0); !s.take(closer); index++ {
		if index > 0 && !s.take(',') {
			return Unreadable
		}
		if isObject {
			key, ok := s.quoted()
			if !ok || !s.take(':') {
				return Unreadable
			}
			d.name = appendSegment(d.name, unescape(key))
		} else {
			d.name = strconv.AppendInt(append(d.name, '/'), index, 10)
		}
		if d.fields++; d.fields > MaxFields {
			return TooManyFields
		}
		if outcome := d.readValue(s, depth); outcome != Decoded {
			return outcome
		}
		d.name = d.name[:parent]
	}
	return Decoded
}

// readValue reads the value of the name in hand.
func (d *Decoder) readValue(s *scanner, depth int) Outcome {
	rank, holdsTime := d.timeFields.find(d.name[d.topicLength:])
	var text []byte
	var ok bool
	switch next := s.peek(); {
	case next == '"':
		text, ok = s.quoted()
		d.excluded = d.excluded || isPresence(text)
		if d.strings && ok && rank == noTimeField {
			if value, counts := bareValue(text); counts {
				d.add(d.names.find(d.name), value, text)
			}
		}
	case !opens(next):
		text = s.word()
		value, kind := wordValue(text)
		if kind == noValue {
			return Decoded
		}
		if ok = kind == someValue; ok && rank == noTimeField {
			d.add(d.names.find(d.name), value, text)
		}
	case holdsTime || rank == noTimeField && !d.names.find(d.name).closed:
		return d.readMembers(s, depth+1)
	default:
		d.excluded = true
		ok = s.skipMembers()
	}
	if !ok {
		return Unreadable
	}
	if rank != noTimeField && rank <= d.timeRank {
		d.timeText, d.timeRank = text, rank
	}
	return Decoded
}
