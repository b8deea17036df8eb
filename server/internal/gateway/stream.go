package gateway

import (
	"context"
	"errors"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/grpc-ecosystem/grpc-gateway/v2/runtime"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"
)

// streamPrefix begins the routes whose bodies are lines of requests.
const streamPrefix = "/v1/stream-"

func isStream(r *http.Request) bool { return strings.HasPrefix(r.URL.Path, streamPrefix) }

// streamLines takes a request per line, and answers each with a line. A generated
// handler would take a broken line for the end of the stream, and report success.
func streamLines[Request, Response any](
	mux *runtime.ServeMux, bodies Bodies, method string,
	open func(context.Context, ...grpc.CallOption) (grpc.BidiStreamingClient[Request, Response], error),
) runtime.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request, _ map[string]string) {
		// A failed read cancels the request, but the lines before it are still to be answered.
		ctx, err := runtime.AnnotateContext(context.WithoutCancel(r.Context()), mux, r, method)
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

		lines := &lineReader{Bodies: bodies, ctx: ctx, control: control, account: bodies.Budget.Open()}
		defer lines.account.Close()
		var sendErr error
		sent := make(chan struct{})
		go func() {
			defer close(sent)
			sendErr = sendLines(lines, r, stream.Send)
			_ = stream.CloseSend() // it never fails
		}()
		runtime.ForwardResponseStream(ctx, mux, marshaler, w, r, func() (proto.Message, error) {
			response, err := stream.Recv()
			lines.account.Answered()
			if errors.Is(err, io.EOF) {
				if <-sent; sendErr != nil {
					return nil, sendErr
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
