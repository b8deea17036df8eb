// Package gateway serves the API as JSON over HTTP, by calling it over gRPC.
//
// It is strict where grpc-gateway is lenient: nothing that a client sends is
// silently ignored, be it a misspelt field, a misspelt parameter or a broken line.
package gateway

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"strings"
	"unicode/utf8"

	"github.com/grpc-ecosystem/grpc-gateway/v2/runtime"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protojson"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/fault"
	routes "github.com/monro/monro/server/internal/gateway/routes"
)

// maxBodyBytes bounds a request, or one line of a stream.
const maxBodyBytes = 32 << 20

var marshaler = &runtime.JSONPb{MarshalOptions: protojson.MarshalOptions{EmitDefaultValues: true}}

// New returns the handler of every route under /v1.
func New(client monrov1.EstimatorServiceClient) (http.Handler, error) {
	mux := runtime.NewServeMux(
		runtime.WithMarshalerOption(runtime.MIMEWildcard, marshaler),
		runtime.WithUnescapingMode(runtime.UnescapingModeAllCharacters),
		runtime.WithDisablePathLengthFallback(),
		runtime.WithErrorHandler(writeError),
		runtime.WithRoutingErrorHandler(writeRoutingError),
		runtime.WithOutgoingHeaderMatcher(func(string) (string, bool) { return "", false }),
	)
	err := errors.Join(
		routes.RegisterEstimatorServiceHandlerClient(context.Background(), mux, client),
		mux.HandlePath(http.MethodPost, streamPrefix+"observe", streamLines(mux, monrov1.EstimatorService_StreamObserve_FullMethodName, client.StreamObserve)),
		mux.HandlePath(http.MethodPost, streamPrefix+"filter", streamLines(mux, monrov1.EstimatorService_StreamFilter_FullMethodName, client.StreamFilter)),
	)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if err := checkURL(r); err != nil {
			WriteError(w, r, err)
			return
		}
		if !strings.HasPrefix(r.URL.Path, streamPrefix) {
			r.Body = http.MaxBytesReader(w, r.Body, maxBodyBytes)
		}
		mux.ServeHTTP(w, r)
	}), err
}

func checkURL(r *http.Request) error {
	query, err := url.QueryUnescape(r.URL.RawQuery)
	switch {
	case err != nil || !utf8.ValidString(r.URL.Path+query):
		return fault.InvalidRequest.Errorf("the address is not percent-encoded UTF-8")
	case r.Method == http.MethodPost && query != "":
		return fault.InvalidRequest.Errorf("a POST takes no parameters in its address; put them in the JSON body")
	}
	return nil
}

// WriteError answers with an error in the API's form.
func WriteError(w http.ResponseWriter, r *http.Request, err error) {
	writeError(r.Context(), runtime.NewServeMux(), marshaler, w, r, err)
}

func writeError(ctx context.Context, mux *runtime.ServeMux, m runtime.Marshaler, w http.ResponseWriter, r *http.Request, err error) {
	// Only the gateway's own complaints about a request have no details.
	if s, ok := status.FromError(err); ok && s.Code() == codes.InvalidArgument && len(s.Details()) == 0 {
		err = fault.InvalidRequest.Errorf("%s", explain(s.Message()))
	}
	runtime.DefaultHTTPErrorHandler(ctx, mux, m, w, r, err)
}

func writeRoutingError(ctx context.Context, mux *runtime.ServeMux, m runtime.Marshaler, w http.ResponseWriter, r *http.Request, code int) {
	err := fault.InvalidRequest.Errorf("there is no route %s %s", r.Method, r.URL.EscapedPath())
	runtime.DefaultHTTPErrorHandler(ctx, mux, m, w, r, &runtime.HTTPStatusError{HTTPStatus: code, Err: err})
}

// notNumbers are how the JSON decoders begin to complain of NaN, nan, Infinity and inf.
var notNumbers = []string{"character 'N'", "character 'a' in literal null", "character 'I'", "character 'i'", "value NaN", "value Inf", "value -Inf"}

// explain rewords a decoder's complaint for somebody who has sent JSON.
func explain(complaint string) string {
	complaint = strings.TrimSpace(strings.TrimPrefix(complaint, "proto:"))
	for _, sign := range notNumbers {
		if strings.Contains(complaint, sign) {
			return "NaN and infinities are not JSON numbers, and cannot be counted; leave them out (" + complaint + ")"
		}
	}
	switch {
	case strings.HasPrefix(complaint, "invalid character"), complaint == "unexpected EOF":
		return "the body is not valid JSON: " + complaint
	case strings.HasSuffix(complaint, "request body too large"):
		return "the body is larger than 32 MiB; send smaller batches"
	case strings.HasSuffix(complaint, "after request body"):
		return "the body holds more than one JSON value; send one, or lines of batches to " + streamPrefix + "observe"
	}
	return complaint
}
