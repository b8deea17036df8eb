package intake

import (
	"google.golang.org/grpc"
	"google.golang.org/grpc/encoding"
	grpcproto "google.golang.org/grpc/encoding/proto"
	"google.golang.org/grpc/mem"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
)

const (
	// PlainBytes is the longest reply that is decoded without being weighed first.
	PlainBytes = 16 << 10
	// messageCost is for a decoded message or an entry of a map, with its optional numbers and its place in a list.
	messageCost = 160
)

// Undecoded is for the daemon's own calls. It leaves a reply of more than [PlainBytes]
// encoded, as the unknown fields of an empty message, since decoding takes many times its length.
var Undecoded = grpc.ForceCodecV2(undecoded{encoding.GetCodecV2(grpcproto.Name)})

type undecoded struct{ encoding.CodecV2 }

func (u undecoded) Unmarshal(wire mem.BufferSlice, into any) error {
	if wire.Len() <= PlainBytes {
		return u.CodecV2.Unmarshal(wire, into)
	}
	proto.Reset(into.(proto.Message))
	into.(proto.Message).ProtoReflect().SetUnknown(wire.Materialize())
	return nil
}

// DecodingCost is about the most memory that a reply takes with [Decode], and encoded again.
func DecodingCost(reply proto.Message) int64 {
	wire := reply.ProtoReflect().GetUnknown()
	return 2*int64(len(wire)) + messageCost*countMessages(wire, reply.ProtoReflect().Descriptor().Fields())
}

// Decode finishes what [Undecoded] has left.
func Decode(reply proto.Message) error {
	wire := reply.ProtoReflect().GetUnknown()
	reply.ProtoReflect().SetUnknown(nil)
	return proto.UnmarshalOptions{Merge: true}.Unmarshal(wire, reply)
}

func countMessages(wire []byte, fields protoreflect.FieldDescriptors) (count int64) {
	for len(wire) > 0 {
		number, kind, length := protowire.ConsumeField(wire)
		if length < 0 {
			break // decoding will say what is wrong
		}
		if field := fields.ByNumber(number); kind == protowire.BytesType && field != nil && field.Message() != nil {
			value, _ := protowire.ConsumeBytes(wire[protowire.SizeTag(number):])
			count += 1 + countMessages(value, field.Message().Fields())
		}
		wire = wire[length:]
	}
	return count
}
