// Package gateway serves the API as JSON over HTTP, by calling it over gRPC.
//
// It is strict where grpc-gateway is lenient: nothing that a client sends is
// silently ignored, be it a misspelt field, a misspelt parameter or a broken line.
package gateway

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"net/url"
	"strings"
	"unicode/utf8"

	"github.com/grpc-ecosystem/grpc-gateway/v2/runtime"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/apijson"
	"github.com/monro/monro/server/internal/fault"
	routes "github.com/monro/monro/server/internal/gateway/routes"
	"github.com/monro/monro/server/internal/intake"
)

var marshaler = &runtime.JSONPb{MarshalOptions: apijson.Options}

// New returns the handler of every route under /v1.
func New(conn grpc.ClientConnInterface, bodies Bodies) (http.Handler, error) {
	client := monrov1.NewEstimatorServiceClient(undecodedConn{conn})
	mux := runtime.NewServeMux(
		runtime.WithMarshalerOption(runtime.MIMEWildcard, marshaler),
		runtime.WithUnescapingMode(runtime.UnescapingModeAllCharacters),
		runtime.WithDisablePathLengthFallback(),
		runtime.WithForwardResponseRewriter(setAside),
		runtime.WithMiddlewares(bodies.prepared),
		runtime.WithErrorHandler(writeError),
		runtime.WithRoutingErrorHandler(writeRoutingError),
		runtime.WithOutgoingHeaderMatcher(func(string) (string, bool) { return "", false }),
	)
	err := errors.Join(
		routes.RegisterEstimatorServiceHandlerClient(context.Background(), mux, client),
		routes.RegisterSourceServiceHandlerClient(context.Background(), mux, monrov1.NewSourceServiceClient(undecodedConn{conn})),
		mux.HandlePath(http.MethodPost, streamPrefix+"observe", streamLines(mux, bodies, monrov1.EstimatorService_StreamObserve_FullMethodName, client.StreamObserve)),
		mux.HandlePath(http.MethodPost, streamPrefix+"filter", streamLines(mux, bodies, monrov1.EstimatorService_StreamFilter_FullMethodName, client.StreamFilter)),
	)
	return withReplyWriter(mux, bodies.Budget), err
}

// prepared stands before each handler, and so after the routing: of a request for no route, nothing else is wrong.
func (b Bodies) prepared(handle runtime.HandlerFunc) runtime.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request, pathParams map[string]string) {
		account := b.Budget.Open()
		defer account.Close()
		if err := prepare(w, r, b, account); err != nil {
			WriteError(w, r, err)
			return
		}
		handle(w, r, pathParams)
	}
}

// prepare checks a request and, unless it is a stream, reads and weighs its body before anything decodes it.
func prepare(w http.ResponseWriter, r *http.Request, bodies Bodies, account *intake.Account) error {
	if err := checkURL(r); err != nil {
		return err
	}
	if r.Method == http.MethodPost {
		if err := checkContentType(r); err != nil {
			return err
		}
	}
	if isStream(r) || r.ContentLength == 0 {
		return nil
	}
	body, err := bodies.Read(w, r, account)
	if err != nil {
		return err
	}
	r.Body = io.NopCloser(bytes.NewReader(body))
	return account.Charge(r.Context(), intake.TextCost(body))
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

// OnBehalf returns a context for calling the API with the rights of a request's sender.
func OnBehalf(r *http.Request) context.Context {
	// gRPC carries only printable ASCII. So does every token, so other text is none, which suits a daemon without tokens.
	authorization := strings.Join(strings.Fields(r.Header.Get("Authorization")), " ")
	if strings.ContainsFunc(authorization, func(c rune) bool { return c < ' ' || c > '~' }) {
		return r.Context()
	}
	return metadata.AppendToOutgoingContext(r.Context(), "authorization", authorization)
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
	if intake.IsTooLarge(err) {
		err = withStatus(http.StatusRequestEntityTooLarge, err)
	}
	runtime.DefaultHTTPErrorHandler(ctx, mux, m, challenger{w}, r, err)
}

func withStatus(code int, err error) error {
	return &runtime.HTTPStatusError{HTTPStatus: code, Err: err}
}

// A challenger names the scheme in WWW-Authenticate, where grpc-gateway puts the error's message.
type challenger struct{ http.ResponseWriter }

func (c challenger) WriteHeader(code int) {
	if code == http.StatusUnauthorized {
		c.Header().Set("WWW-Authenticate", `Bearer realm="monro"`)
	}
	c.ResponseWriter.WriteHeader(code)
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
	case strings.Contains(complaint, "unknown field"):
		return complaint + "; the manual's reference lists the fields of each request"
	case strings.Contains(complaint, "unexpected token"):
		return complaint + "; a list needs [ ], even for one entry, and a spec or its settings { }"
	case strings.HasSuffix(complaint, "after request body"):
		return "the body holds more than one JSON value; send one, or lines of batches to " + streamPrefix + "observe"
	}
	return complaint
}
