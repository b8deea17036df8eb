package intake

import (
	"bytes"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/monro/monro/server/internal/fault"
)

// A request's length does not bound its cost: an empty name is two bytes on the
// wire, and a hundred in the engine. So its entries are counted before it is decoded.
const (
	// WireCopies counts a message's frames, their concatenation, the decoded message and its journal record.
	WireCopies = 4
	// TextCopies counts a body, the JSON decoder's buffer as it doubles, and its copy of the value.
	TextCopies = 5
	// entryCost is for a string or a message, its place in a growing list, and the engine's record of it.
	entryCost = 192
	// numberCost is for a number that may have been a single byte.
	numberCost = 16
	// textNumberCost is for one in a growing list, which then goes over gRPC.
	textNumberCost = 16 + 8*WireCopies

	maxEntries = 1 << 20
	// maxRuns bounds the runs that a message's packed lists come in, since each copies those before.
	maxRuns = 64
)

var (
	errTooManyEntries = TooLarge("the request has more than %d names, results or other entries; send smaller batches", maxEntries)
	errMalformed      = fault.InvalidRequest.Errorf("the request is not a well-formed protobuf message")
)

// TextCost is about the most memory that a JSON request takes.
func TextCost(text []byte) int64 {
	count := func(mark string) int64 { return int64(bytes.Count(text, []byte(mark))) }
	// Quoted numbers, as times are, count as entries too. That errs on the safe side.
	entries := count(`"`)/2 + count("{")
	return TextCopies*int64(len(text)) + entryCost*entries + textNumberCost*count(",")
}

// WireCost is about the most memory that an encoded message takes.
func WireCost(wire []byte, message protoreflect.MessageDescriptor) (int64, error) {
	var t tally
	err := t.add(wire, message.Fields(), new(int))
	return WireCopies*int64(len(wire)) + entryCost*t.entries + numberCost*t.numbers, err
}

type tally struct{ entries, numbers int64 }

func (t *tally) add(wire []byte, fields protoreflect.FieldDescriptors, runs *int) error {
	var field protoreflect.FieldDescriptor
	for last := protowire.Number(0); len(wire) > 0; {
		number, kind, tagLength := protowire.ConsumeTag(wire)
		if tagLength < 0 {
			return errMalformed
		}
		length := protowire.ConsumeFieldValue(number, kind, wire[tagLength:])
		if length < 0 {
			return errMalformed
		}
		if number != last {
			field, last = fields.ByNumber(number), number
		}
		if field != nil && kind == protowire.BytesType {
			value, _ := protowire.ConsumeBytes(wire[tagLength:])
			if err := t.addValue(value, field, runs); err != nil {
				return err
			}
		} else {
			t.numbers++
		}
		tag := wire[0]
		if wire = wire[tagLength+length:]; tagLength == 1 && kind == protowire.BytesType && field != nil && field.Kind() == protoreflect.StringKind {
			wire = t.addShortStrings(wire, tag)
		}
	}
	return nil
}

// addShortStrings is a quick way through a column of names. It returns the rest.
func (t *tally) addShortStrings(wire []byte, tag byte) []byte {
	for ; len(wire) > 1 && wire[0] == tag && int(wire[1]) < min(0x80, len(wire)-1) && t.entries < maxEntries; t.entries++ {
		wire = wire[2+int(wire[1]):]
	}
	return wire
}

func (t *tally) addValue(value []byte, field protoreflect.FieldDescriptor, runs *int) error {
	if t.entries++; t.entries > maxEntries {
		return errTooManyEntries
	}
	switch field.Kind() {
	case protoreflect.StringKind, protoreflect.BytesKind:
		return nil
	case protoreflect.MessageKind:
		if field.IsList() {
			runs = new(int) // any other message is merged with those before it
		}
		return t.add(value, field.Message().Fields(), runs)
	case protoreflect.DoubleKind: // as large decoded as on the wire
	default:
		for _, b := range value {
			t.numbers += int64(^b >> 7) // the last byte of a varint
		}
	}
	if *runs++; *runs > maxRuns {
		return fault.InvalidRequest.Errorf("the request's packed lists come in more than %d runs; want one run for each", maxRuns)
	}
	return nil
}
