// Package payload turns one MQTT message into named readings. It has no network, lock or clock.
//
// Each number and boolean in a JSON payload feeds mqtt/<topic>/<path>, and a bare
// number or switch position feeds mqtt/<topic>.
package payload

import (
	"bytes"
	"strings"
	"time"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

const (
	// Prefix begins the name of every reading.
	Prefix = "mqtt/"
	// MaxBytes is the longest payload. It is for whoever reads the wire to enforce.
	MaxBytes = 256 << 10
	// MaxDepth is how many objects and arrays may be open at once, outside excluded ones.
	MaxDepth = 16
	// MaxFields bounds the members of a payload's objects and arrays, outside excluded ones.
	MaxFields = 1000

	// padding may surround a payload. Firmware in C often sends its string's terminator.
	padding       = " \t\r\n\x00"
	byteOrderMark = "\ufeff"
)

// Rules say which readings count, and at what time.
type Rules struct {
	// Include and Exclude are patterns of names. With any Include, only what matches one counts. Exclude beats Include.
	Include, Exclude []string
	// NoDefaultExcludes turns off [DefaultExcludes].
	NoDefaultExcludes bool
	// Strings counts those in JSON that would count as a bare payload, such as "ON" and "21.5".
	Strings bool
	// TimeFields are paths in a payload, such as "Time", "a/b" or "a.b". The first that a message has gives its time.
	TimeFields []string
	// TimeZone places times that have no zone: an IANA name, "Local", "UTC" or an offset such as "+01:00".
	TimeZone string
}

// A Reading is one value for one name.
type Reading struct {
	Name  string
	Value float64
	// IsState says that it was a word, such as true or ON, and not a number.
	IsState bool
}

// A Message is what a payload came to.
type Message struct {
	Outcome Outcome
	// Readings has each name once, and is empty unless the outcome is [Decoded].
	// It is valid until the next Decode. The names in it stay valid.
	Readings []Reading
	// Time is the payload's own, in Unix nanoseconds, or 0.
	Time int64
	// BadTime says that a time field was there, and could not be believed.
	BadTime bool
	// BadNames counts the readings left out because their names would be too long, or nothing but the prefix.
	BadNames int
}

// A Decoder applies one set of rules. It is not safe for concurrent use.
type Decoder struct {
	names      nameCache
	strings    bool
	timeFields timeFields
	zone       *time.Location // nil if none was given

	// The rest describes the message in hand.
	serial      uint64
	name        []byte // of the value being read
	topicLength int    // the part of name that the topic gave
	readings    []Reading
	fields      int
	badNames    int
	excluded    bool
	timeText    []byte
	timeRank    int // the index of the field that gave timeText, or noTimeField
}

// NewDecoder checks the rules.
func NewDecoder(rules Rules) (*Decoder, error) {
	filter, err := newFilter(rules)
	if err != nil {
		return nil, err
	}
	d := &Decoder{names: newNameCache(filter), strings: rules.Strings}
	if d.timeFields, d.zone, err = timeRules(rules); err != nil {
		return nil, err
	}
	return d, nil
}

// Decode reads a message. It neither changes the payload nor keeps it.
func (d *Decoder) Decode(topic string, payload []byte, arrival time.Time) Message {
	d.begin(topic)
	outcome := d.read(bytes.Trim(bytes.TrimPrefix(payload, []byte(byteOrderMark)), padding))
	timeText := d.timeText
	d.timeText = nil
	switch {
	case outcome != Decoded:
		return Message{Outcome: outcome}
	case len(d.readings) > 0:
	case d.badNames > 0:
		return Message{Outcome: Unnamed, BadNames: d.badNames}
	case d.excluded:
		return Message{Outcome: Excluded}
	default:
		return Message{Outcome: Unreadable}
	}
	message := Message{Outcome: Decoded, Readings: d.readings, BadNames: d.badNames}
	if d.timeRank != noTimeField {
		if at, ok := parseTime(timeText, d.zone, arrival); ok && believable(at, arrival) {
			message.Time = at.UnixNano()
		} else {
			message.BadTime = true
		}
	}
	return message
}

// begin forgets the last message.
func (d *Decoder) begin(topic string) {
	d.names.trim()
	d.serial++
	d.readings, d.fields, d.badNames, d.excluded, d.timeRank = d.readings[:0], 0, 0, false, noTimeField
	d.name = append(d.name[:0], root...)
	for segment := range strings.SplitSeq(topic, "/") {
		d.name = appendSegment(d.name, segment)
	}
	d.topicLength = len(d.name)
}

// read gathers the readings of a payload. Here and below, [Decoded] means that nothing has gone wrong yet.
func (d *Decoder) read(payload []byte) Outcome {
	topic := d.names.find(d.name)
	s := scanner{text: payload}
	if !opens(s.peek()) {
		if !topic.counts {
			return Excluded
		}
		if value, ok := bareValue(payload); ok {
			d.add(topic, value, payload)
		}
		d.excluded = isPresence(payload)
		return Decoded
	}
	if topic.closed {
		return Excluded
	}
	outcome := d.readMembers(&s, 1)
	if outcome == Decoded && !s.done() {
		return Unreadable
	}
	return outcome
}

// add takes a value for the name in hand, and the text that it was read from. Of two for one name, the later stands, as in most readers of JSON.
func (d *Decoder) add(name *knownName, value float64, text []byte) {
	switch {
	case !name.counts:
		d.excluded = true
	case len(d.name) > monrov1.MaxNameBytes || len(d.name) == len(root):
		d.badNames++
	case name.serial == d.serial:
		d.readings[name.index].Value = value
	default:
		name.serial, name.index = d.serial, len(d.readings)
		d.readings = append(d.readings, Reading{name.text, value, !hasOnlyNumerals(text)})
	}
}
