package guard

import (
	"slices"
	"unicode/utf8"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/floatbytes"
)

// The columns of an ObserveRequest that are decoded by hand.
const namesField, valuesField = 1, 3

// decode is proto.Unmarshal, but for a batch it reuses the request's memory, and cuts all its names
// from one string: whoever keeps a name must clone it. That spares an allocation for each observation.
func decode(wire []byte, request proto.Message) error {
	batch, ok := request.(*monrov1.ObserveRequest)
	if !ok {
		return proto.Unmarshal(wire, request)
	}
	*batch = monrov1.ObserveRequest{
		Names: batch.Names[:0], Counts: batch.Counts[:0], Values: batch.Values[:0], Times: batch.Times[:0], Widths: batch.Widths[:0],
	}
	for len(wire) > 0 {
		length := decodeNames(wire, batch)
		if length == 0 {
			length = decodeValues(wire, batch)
		}
		if length == 0 {
			length = otherFields(wire)
			if err := (proto.UnmarshalOptions{Merge: true}).Unmarshal(wire[:length], batch); err != nil {
				return err
			}
		}
		wire = wire[length:]
	}
	return nil
}

func tagOf(field protowire.Number) byte { return byte(protowire.EncodeTag(field, protowire.BytesType)) }

// otherFields is the length of the first field, and of those after it up to a column that is decoded by hand.
func otherFields(wire []byte) (length int) {
	for length == 0 || length < len(wire) && wire[length] != tagOf(valuesField) {
		_, _, n := protowire.ConsumeField(wire[length:])
		if n < 0 {
			return len(wire) // the library will say what is wrong
		}
		length += n
	}
	return length
}

// decodeNames takes a run of names of up to 127 bytes, and returns its length.
func decodeNames(wire []byte, batch *monrov1.ObserveRequest) (length int) {
	count := 0
	for ; length+1 < len(wire) && wire[length] == tagOf(namesField) && wire[length+1] < utf8.RuneSelf; count++ {
		length += 2 + int(wire[length+1])
	}
	// The tags and lengths are ASCII, so the run is UTF-8 only if every name is.
	if length > len(wire) || !utf8.Valid(wire[:length]) {
		return 0
	}
	batch.Names = slices.Grow(batch.Names, count)
	for run := string(wire[:length]); run != ""; {
		end := 2 + int(run[1])
		batch.Names, run = append(batch.Names, run[2:end]), run[end:]
	}
	return length
}

// decodeValues takes a packed run of values, and returns its length.
func decodeValues(wire []byte, batch *monrov1.ObserveRequest) (length int) {
	packed, n := protowire.ConsumeBytes(wire[1:])
	if wire[0] != tagOf(valuesField) || n < 0 || len(packed)%floatbytes.Size != 0 {
		return 0
	}
	before, count := len(batch.Values), len(packed)/floatbytes.Size
	batch.Values = slices.Grow(batch.Values, count)[:before+count]
	floatbytes.Fill(batch.Values[before:], packed)
	return 1 + n
}
