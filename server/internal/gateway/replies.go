package gateway

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"iter"
	"net/http"
	"runtime"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/monro/monro/server/internal/intake"
)

// placeholder stands for a long reply in what grpc-gateway writes.
const placeholder = "placeholder"

// undecodedConn leaves long replies for a replyWriter.
type undecodedConn struct{ grpc.ClientConnInterface }

func (c undecodedConn) Invoke(ctx context.Context, method string, request, reply any, options ...grpc.CallOption) error {
	return c.ClientConnInterface.Invoke(ctx, method, request, reply, append(options, intake.Undecoded)...)
}

func (c undecodedConn) NewStream(ctx context.Context, desc *grpc.StreamDesc, method string, options ...grpc.CallOption) (grpc.ClientStream, error) {
	return c.ClientConnInterface.NewStream(ctx, desc, method, append(options, intake.Undecoded)...)
}

// A replyWriter turns a long reply into JSON a little at a time, as the client takes it.
// grpc-gateway would hold all of it, both decoded and as text, which is ten or more times its length.
type replyWriter struct {
	http.ResponseWriter
	budget *intake.Budget
	// turns bounds the replies that are being converted at any moment, so that a flood leaves small calls some processor time.
	turns chan struct{}
	// pending is the reply whose placeholder is written next.
	pending protoreflect.Message
	charge  *intake.Reply
}

type replyWriterKey struct{}

// withReplyWriter wraps a handler whose mux calls setAside.
func withReplyWriter(next http.Handler, budget *intake.Budget) http.Handler {
	turns := make(chan struct{}, runtime.GOMAXPROCS(0))
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		replies := &replyWriter{ResponseWriter: w, budget: budget, turns: turns}
		next.ServeHTTP(replies, r.WithContext(context.WithValue(r.Context(), replyWriterKey{}, replies)))
	})
}

// setAside is shown each reply just before grpc-gateway writes it.
func setAside(ctx context.Context, reply proto.Message) (any, error) {
	if len(reply.ProtoReflect().GetUnknown()) == 0 {
		return reply, nil
	}
	ctx.Value(replyWriterKey{}).(*replyWriter).pending = reply.ProtoReflect()
	return placeholder, nil
}

// Unwrap is how [http.ResponseController] flushes and sets deadlines.
func (w *replyWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }

func (w *replyWriter) Write(text []byte) (int, error) {
	reply := w.pending
	if w.pending = nil; reply == nil {
		return w.ResponseWriter.Write(text)
	}
	// This takes over the charge that the daemon admitted the reply with.
	wire := reply.GetUnknown()
	w.charge = w.budget.OpenReply(nil)
	defer w.charge.Close()
	w.charge.Hold(int64(len(wire) + intake.PieceBytes))
	before, after, _ := bytes.Cut(text, []byte(`"`+placeholder+`"`))
	w.turns <- struct{}{}
	defer func() { <-w.turns }()
	out := bufio.NewWriterSize(outOfTurn{w}, intake.PieceBytes)
	_, _ = out.Write(before) // a failure lasts, and the flush reports it
	if err := w.writeJSON(out, wire, reply.New()); err != nil {
		return 0, err
	}
	_, _ = out.Write(after)
	return len(text), out.Flush()
}

// outOfTurn gives up a writer's turn while it waits for the client.
type outOfTurn struct{ w *replyWriter }

func (o outOfTurn) Write(text []byte) (int, error) {
	<-o.w.turns
	defer func() { o.w.turns <- struct{}{} }()
	return o.w.ResponseWriter.Write(text)
}

// writeJSON writes a message, for which scratch is the type. If it is long, its longest list goes entry by entry.
func (w *replyWriter) writeJSON(out *bufio.Writer, wire []byte, scratch protoreflect.Message) error {
	list, rest := protoreflect.FieldDescriptor(nil), wire
	if len(wire) > intake.PlainBytes {
		if list = longestList(wire, scratch.Descriptor().Fields()); list != nil {
			rest = without(wire, list.Number())
		}
	}
	if err := proto.Unmarshal(rest, scratch.Interface()); err != nil {
		return err
	}
	text, err := marshaler.MarshalAppend(out.AvailableBuffer(), scratch.Interface())
	if err != nil {
		return err
	}
	if len(text) > intake.PieceBytes {
		// A long part that cannot be split, such as a state, is held only as text while the client takes it.
		proto.Reset(scratch.Interface())
		w.charge.Hold(int64(cap(text)))
		defer w.charge.Release(int64(cap(text)))
	}
	if list == nil {
		_, err = out.Write(text)
		return err
	}
	// The list is there but empty. A string cannot look like it, since its quotes would be escaped.
	opening := `"` + list.JSONName() + `":[`
	before, after, found := bytes.Cut(bytes.Clone(text), []byte(opening))
	if !found {
		return errors.New("a list is missing from the JSON of a reply")
	}
	_, _ = out.Write(before)
	_, _ = out.WriteString(opening)
	entry, separator := scratch.NewField(list).List().NewElement().Message(), ""
	for number, field := range fieldsOf(wire) {
		if number == list.Number() {
			_, _ = out.WriteString(separator)
			value, _ := protowire.ConsumeBytes(field[protowire.SizeTag(number):])
			if err := w.writeJSON(out, value, entry); err != nil {
				return err
			}
			separator = ","
		}
	}
	_, err = out.Write(after)
	return err
}

// fieldsOf yields each field, with its tag, of a message that the daemon has encoded.
func fieldsOf(wire []byte) iter.Seq2[protowire.Number, []byte] {
	return func(yield func(protowire.Number, []byte) bool) {
		for rest := wire; len(rest) > 0; {
			number, _, length := protowire.ConsumeField(rest)
			if length < 0 || !yield(number, rest[:length]) {
				return
			}
			rest = rest[length:]
		}
	}
}

// longestList returns the list of messages that takes the most bytes, or nil if there is none.
func longestList(wire []byte, fields protoreflect.FieldDescriptors) (longest protoreflect.FieldDescriptor) {
	lengths, most := make([]int, fields.Len()), 0
	for number, encoded := range fieldsOf(wire) {
		if field := fields.ByNumber(number); field != nil && field.IsList() && field.Message() != nil {
			if lengths[field.Index()] += len(encoded); lengths[field.Index()] > most {
				longest, most = field, lengths[field.Index()]
			}
		}
	}
	return longest
}

func without(wire []byte, omitted protowire.Number) (rest []byte) {
	for number, field := range fieldsOf(wire) {
		if number != omitted {
			rest = append(rest, field...)
		}
	}
	return rest
}
