// Package webhook posts JSON to a URL that may be a secret. No error has more of the URL than its host.
package webhook

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"
)

const (
	// Timeout bounds a post, from connecting to the end of the answer.
	Timeout = 10 * time.Second
	// maxReplyBytes are read of an answer, so that the connection can be used again.
	maxReplyBytes = 64 << 10

	example = "such as https://hooks.example/monro"
)

// A Hook is safe for concurrent use.
type Hook struct {
	url *url.URL
	// Unlike a client, a transport follows no redirect, and puts no URL in its errors.
	transport *http.Transport
}

// New checks the URL, and connects to nothing. Its error is the rest of a sentence that begins with the URL's name.
func New(address string) (*Hook, error) {
	parsed, err := url.Parse(address)
	switch {
	case strings.ContainsAny(address, " \t\r\n"):
		return nil, errors.New("has a space or a line break; remove it, or write a space as %20")
	case !strings.Contains(address, "://") || err == nil && parsed.Scheme != "http" && parsed.Scheme != "https":
		return nil, errors.New("does not begin with http:// or https://; want a URL " + example)
	case err != nil:
		return nil, errors.New("is not a valid URL; want one " + example + ", with any special characters of a password percent-encoded")
	case parsed.Hostname() == "":
		return nil, errors.New("has no host; want a URL " + example)
	}
	if port, err := strconv.ParseUint(parsed.Port(), 10, 16); parsed.Port() != "" && (err != nil || port == 0) {
		return nil, errors.New("has a port that is not from 1 to 65535")
	}
	return &Hook{parsed, &http.Transport{Proxy: http.ProxyFromEnvironment, IdleConnTimeout: time.Minute}}, nil
}

// String is the scheme and the host, which may be shown.
func (h *Hook) String() string { return h.url.Scheme + "://" + h.url.Host }

// Close drops any idle connection.
func (h *Hook) Close() { h.transport.CloseIdleConnections() }

// Post returns nil if the receiver has answered with a status of 2xx. Any error is a [*Failure].
func (h *Hook) Post(ctx context.Context, body []byte) error {
	ctx, cancel := context.WithTimeout(ctx, Timeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, h.url.String(), bytes.NewReader(body))
	if err != nil {
		return &Failure{Reason: "the URL cannot be requested"}
	}
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("User-Agent", "monro")
	if user := h.url.User; user != nil {
		password, _ := user.Password()
		request.SetBasicAuth(user.Username(), password)
	}
	response, err := h.transport.RoundTrip(request)
	if err != nil {
		return unanswered(err)
	}
	defer response.Body.Close()
	// The answer is never shown, since many a receiver repeats the path in it.
	_, _ = io.CopyN(io.Discard, response.Body, maxReplyBytes)
	if response.StatusCode >= http.StatusOK && response.StatusCode < http.StatusMultipleChoices {
		return nil
	}
	return answered(response, time.Now())
}
