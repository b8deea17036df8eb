package webhook

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

const secret = "s3cret"

// hookTo has the secret in each part of the URL that can have one.
func hookTo(t *testing.T, server *httptest.Server) *Hook {
	t.Cleanup(server.Close)
	hook, err := New(strings.Replace(server.URL, "//", "//user:"+secret+"@", 1) + "/" + secret + "?key=" + secret)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(hook.Close)
	return hook
}

func failureOf(ctx context.Context, t *testing.T, hook *Hook) *Failure {
	t.Helper()
	failure, ok := errors.AsType[*Failure](hook.Post(ctx, []byte("{}")))
	if !ok || strings.Contains(failure.Reason+hook.String(), secret) {
		t.Fatalf("%v gave %v; want a failure, without the secret", hook, failure)
	}
	return failure
}

func TestABadURLIsRefusedWithoutBeingShown(t *testing.T) {
	for address, want := range map[string]string{
		"hooks.example/s3cret":               "does not begin with http",
		"127.0.0.1:80/s3cret":                "does not begin with http",
		"ftp://hooks.example/s3cret":         "does not begin with http",
		"https:///s3cret":                    "has no host",
		"https://hooks.example/s3cret\n":     "line break",
		"https://hooks.example/s3cret%zz":    "not a valid URL",
		"https://user:s3cret/@hooks.example": "not a valid URL",
		"https://hooks.example:70000/s3cret": "port",
	} {
		if _, err := New(address); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), secret) {
			t.Errorf("%q gave %v; want the words %q", address, err, want)
		}
	}
}

func TestAPostHasTheWholeURL(t *testing.T) {
	requests := make(chan string, 1)
	hook := hookTo(t, httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		user, password, _ := r.BasicAuth()
		requests <- fmt.Sprintf("%s %s %s:%s %s %s", r.Method, r.URL, user, password, r.Header.Get("Content-Type"), body)
		w.WriteHeader(http.StatusNoContent)
	})))
	if err := hook.Post(t.Context(), []byte("{}")); err != nil {
		t.Fatal(err)
	}
	if got, want := <-requests, "POST /s3cret?key=s3cret user:s3cret application/json {}"; got != want {
		t.Errorf("got %q; want %q", got, want)
	}
}

func TestWhatAStatusMeans(t *testing.T) {
	for status, want := range map[int]Failure{
		301: {Reason: "give the final URL"}, 307: {Reason: "no redirect is followed"}, 404: {Reason: "check the URL"},
		400: {Reason: "400 Bad Request", Refused: true}, 413: {Reason: "413", Refused: true}, 429: {Reason: "429"}, 503: {Reason: "503"},
	} {
		var requests atomic.Int64
		got := failureOf(t.Context(), t, hookTo(t, httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			requests.Add(1)
			w.Header().Set("Location", r.URL.Path+"/")
			w.Header().Set("Retry-After", "7")
			http.Error(w, "Cannot POST "+r.URL.Path, status)
		}))))
		if !strings.Contains(got.Reason, want.Reason) || got.Refused != want.Refused || got.RetryAfter != 7*time.Second || requests.Load() != 1 {
			t.Errorf("%d gave %+v, after %d requests", status, *got, requests.Load())
		}
	}
}

func TestAPostWithoutAnAnswer(t *testing.T) {
	echo := hookTo(t, httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		conn, _, _ := http.NewResponseController(w).Hijack()
		defer conn.Close()
		fmt.Fprintf(conn, "POST %s HTTP/1.1\r\n\r\n", r.URL)
	})))
	if got := failureOf(t.Context(), t, echo); !got.CutShort {
		t.Errorf("an echo gave %+v", *got)
	}
	late, cancel := context.WithTimeout(t.Context(), 0)
	defer cancel()
	if got := failureOf(late, t, echo); !got.CutShort || !strings.Contains(got.Reason, "did not answer") {
		t.Errorf("a timeout gave %+v", *got)
	}
	untrusted := httptest.NewUnstartedServer(http.NotFoundHandler())
	untrusted.Config.ErrorLog = log.New(io.Discard, "", 0)
	untrusted.StartTLS()
	if got := failureOf(t.Context(), t, hookTo(t, untrusted)); !strings.Contains(got.Reason, "certificate") {
		t.Errorf("an unknown authority gave %+v", *got)
	}
}

func TestRetryAfter(t *testing.T) {
	now := time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	for header, want := range map[string]time.Duration{
		"": 0, "soon": 0, "-1": 0, "120": 2 * time.Minute, "99999999999999999999": time.Hour,
		"Tue, 01 Jan 2030 00:05:00 GMT": 5 * time.Minute, "Mon, 01 Jan 2001 00:00:00 GMT": 0,
	} {
		if got := retryAfter(header, now); got != want {
			t.Errorf("%q is %v; want %v", header, got, want)
		}
	}
}
