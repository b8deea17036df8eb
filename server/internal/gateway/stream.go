package gateway

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"time"

	"github.com/grpc-ecosystem/grpc-gateway/v2/runtime"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	"github.com/monro/monro/server/internal/fault"
)

// streamPrefix begins the routes whose bodies are lines of requests.
const streamPrefix = "/v1/stream-"

// streamLines takes a request per line, and answers each with a line. A generated
// handler would take a broken line for the end of the stream, and report success.
func streamLines[Request, Response any](
	mux *runtime.ServeMux, method string,
	open func(context.Context, ...grpc.CallOption) (grpc.BidiStreamingClient[Request, Response], error),
) runtime.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request, _ map[string]string) {
		ctx, err := runtime.AnnotateContext(r.Context(), mux, r, method)
		if err != nil {
			WriteError(w, r, err)
			return
		}
		ctx, cancel := context.WithCancel(runtime.NewServerMetadataContext(ctx, runtime.ServerMetadata{}))
		defer cancel()
		stream, err := open(ctx)
		if err != nil {
			WriteError(w, r, err)
			return
		}
		// HTTP/2 is always full duplex, so a failure here is no matter.
		control := http.NewResponseController(w)
		_ = control.EnableFullDuplex()
		// What is left of the body after an error is not read, so the connection cannot be reused.
		w.Header().Set("Connection", "close")

		var sendErr error
		sent := make(chan struct{})
		go func() {
			defer close(sent)
			sendErr = errors.Join(sendLines(r.Body, stream.Send), stream.CloseSend())
		}()
		runtime.ForwardResponseStream(ctx, mux, marshaler, w, r, func() (proto.Message, error) {
			response, err := stream.Recv()
			if errors.Is(err, io.EOF) {
				if <-sent; sendErr != nil {
					return nil, fault.InvalidRequest.Errorf("%v", sendErr)
				}
			}
			return any(response).(proto.Message), err
		})
		// The body may not be read once the handler has returned.
		cancel()
		_ = control.SetReadDeadline(time.Now())
		<-sent
	}
}

func sendLines[Request any](body io.Reader, send func(*Request) error) error {
	lines := bufio.NewScanner(body)
	lines.Buffer(nil, maxBodyBytes)
	for number := 1; lines.Scan(); number++ {
		if len(bytes.TrimSpace(lines.Bytes())) == 0 {
			continue
		}
		req := new(Request)
		if err := protojson.Unmarshal(lines.Bytes(), any(req).(proto.Message)); err != nil {
			return fault.InvalidRequest.Errorf("line %d, and all after it, were not counted: %s", number, explain(err.Error()))
		}
		if err := send(req); err != nil {
			return err
		}
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		return errors.New("a line is longer than 32 MiB; it, and all after it, were not counted")
	}
	return lines.Err()
}
