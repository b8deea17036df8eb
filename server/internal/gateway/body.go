package gateway

import (
	"compress/gzip"
	"errors"
	"io"
	"mime"
	"net/http"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/grpc-ecosystem/grpc-gateway/v2/runtime"

	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/intake"
)

// maxBodyBytes bounds a request, or one line of a stream.
const maxBodyBytes = 32 << 20

// Bodies reads the bodies of requests within the daemon's limits.
type Bodies struct {
	Budget *intake.Budget
	// Timeout is how long a client may take over each piece.
	Timeout time.Duration
}

// Read returns a whole body, uncompressed. The caller charges the account for what it makes of it.
func (b Bodies) Read(w http.ResponseWriter, r *http.Request, account *intake.Account) ([]byte, error) {
	if r.ContentLength > maxBodyBytes {
		return nil, intake.TooLong(maxBodyBytes)
	}
	// Charging at the outset lets some of many large requests through, where they would all run out half way.
	if err := account.Charge(r.Context(), intake.TextCopies*r.ContentLength); err != nil {
		return nil, err
	}
	control := http.NewResponseController(w)
	extend := func() { _ = control.SetReadDeadline(time.Now().Add(b.Timeout)) }
	extend()
	plain, err := decompress(r)
	if err != nil {
		return nil, b.explain(err)
	}
	body, err := account.ReadAll(r.Context(), &intake.Pacer{Reader: plain, Extend: extend}, maxBodyBytes)
	if err != nil {
		return nil, b.explain(err)
	}
	_ = control.SetReadDeadline(time.Time{}) // or it would cancel a request that waits for the disk
	return body, nil
}

func decompress(r *http.Request) (io.Reader, error) {
	switch encoding := strings.ToLower(r.Header.Get("Content-Encoding")); encoding {
	case "", "identity":
		return r.Body, nil
	case "gzip":
		return gzip.NewReader(r.Body)
	default:
		return nil, withStatus(http.StatusUnsupportedMediaType, fault.InvalidRequest.Errorf("Content-Encoding is %.40q; want gzip, or none", encoding))
	}
}

// explain types a failure to read.
func (b Bodies) explain(err error) error {
	_, refused := errors.AsType[*fault.Error](err)
	_, hasStatus := errors.AsType[*runtime.HTTPStatusError](err)
	switch {
	case refused, hasStatus:
		return err
	case errors.Is(err, os.ErrDeadlineExceeded):
		return withStatus(http.StatusRequestTimeout, fault.Unavailable.Errorf("the body stalled for %v; send it again, or raise --client-timeout", b.Timeout))
	}
	return fault.InvalidRequest.Errorf("the body cannot be read: %v", err)
}

// lineTypes are what a stream's body may be called, besides JSON.
var lineTypes = []string{"application/x-ndjson", "application/jsonl"}

// checkContentType keeps out forms and plain text, which any web page can make a browser post.
func checkContentType(r *http.Request) error {
	given := r.Header.Get("Content-Type")
	mediaType, _, _ := mime.ParseMediaType(given)
	if mediaType == "application/json" || isStream(r) && slices.Contains(lineTypes, mediaType) {
		return nil
	}
	return withStatus(http.StatusUnsupportedMediaType, fault.InvalidRequest.Errorf(
		"Content-Type is %.100q; want application/json. With curl, use --json in place of -d, or add -H 'Content-Type: application/json'", given))
}

// withoutStatus undoes withStatus, for a stream whose status has been sent.
func withoutStatus(err error) error {
	if wrapped, ok := errors.AsType[*runtime.HTTPStatusError](err); ok {
		return wrapped.Err
	}
	return err
}
