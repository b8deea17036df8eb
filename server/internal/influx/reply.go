package influx

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/grpc-ecosystem/grpc-gateway/v2/runtime"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/intake"
)

const (
	// A reply lists up to maxProblems, of which its message, which senders log, spells out maxSpelt.
	maxProblems, maxSpelt = 100, 5
	maxProblemRunes       = 512
)

// A Report is what became of a request's points.
type Report struct {
	Accepted int
	// Strings, Unmatched and NotNewer were skipped.
	Strings, Unmatched, NotNewer int
	// Refused counts broken lines and refused points.
	Refused int

	problems []problem
	denied   int
	// For the log: a name whose points were not newer, and how far the times were ahead, if all were.
	notNewerName string
	aheadBy      time.Duration
}

type problem struct {
	Line    int    `json:"line"`
	Message string `json:"message"`
}

func (r *Report) refuse(line int, cause error) {
	r.Refused++
	if fault.ReasonOf(cause) == fault.PermissionDenied {
		r.denied++
	}
	if len(r.problems) < maxProblems {
		r.problems = append(r.problems, problem{line, fmt.Sprintf("%.*v", maxProblemRunes, cause)})
	}
}

// write answers 204, which some clients insist on, unless something was refused.
func (r *Report) write(v *Version, w http.ResponseWriter) {
	w.Header().Set("Monro-Accepted", strconv.Itoa(r.Accepted))
	w.Header().Set("Monro-Skipped", fmt.Sprintf("strings=%d, unmatched=%d, not-newer=%d", r.Strings, r.Unmatched, r.NotNewer))
	w.Header().Set("Monro-Refused", strconv.Itoa(r.Refused))
	if r.Refused == 0 {
		w.WriteHeader(http.StatusNoContent)
		return
	}
	slices.SortStableFunc(r.problems, func(a, b problem) int { return cmp.Compare(a.Line, b.Line) })
	spelt := []string{fmt.Sprintf("partial write: %d accepted, %d refused", r.Accepted, r.Refused)}
	for _, p := range r.problems[:min(len(r.problems), maxSpelt)] {
		spelt = append(spelt, fmt.Sprintf("line %d: %s", p.Line, p.Message))
	}
	code := http.StatusBadRequest
	// With a wrong token nothing should be dropped. But a few foreign lines must not hold up the rest for ever.
	if r.denied == r.Refused && r.Accepted+r.Unmatched+r.NotNewer == 0 {
		code = http.StatusForbidden
	}
	v.writeFailure(w, code, strings.Join(spelt, "; "), r.problems)
}

// WriteError answers in InfluxDB's form. For version 2, Telegraf splits its batch on 413, keeps it on 401, 403, 429 and 5xx,
// and drops it on any other 4xx, so that is only for a request that can never succeed. For version 1 it drops it on every 4xx.
func (v *Version) WriteError(w http.ResponseWriter, _ *http.Request, err error) {
	code := http.StatusServiceUnavailable
	if stated, ok := errors.AsType[*runtime.HTTPStatusError](err); ok && stated.HTTPStatus != http.StatusRequestTimeout {
		code = stated.HTTPStatus
	} else if intake.IsTooLarge(err) {
		code = http.StatusRequestEntityTooLarge
	} else if known, ok := statuses[status.Code(err)]; ok {
		code = known
	}
	if v == V1 && code == http.StatusTooManyRequests {
		code = http.StatusServiceUnavailable
	}
	message := status.Convert(err).Message()
	switch code {
	case http.StatusUnauthorized:
		// Not Basic, for which a browser would ask its user, and then send the answer with other sites' requests.
		if w.Header().Set("WWW-Authenticate", "Token"); v == V1 {
			// Home Assistant knows this failure by InfluxDB's words.
			message = "authorization failed: " + message + ". A client of version 1 gives its token as the password, with any user name"
		}
	case http.StatusTooManyRequests, http.StatusServiceUnavailable:
		w.Header().Set("Retry-After", "1")
	}
	v.writeFailure(w, code, message, nil)
}

var statuses = map[codes.Code]int{
	codes.InvalidArgument:   http.StatusBadRequest,
	codes.Unauthenticated:   http.StatusUnauthorized,
	codes.PermissionDenied:  http.StatusForbidden,
	codes.ResourceExhausted: http.StatusTooManyRequests,
}

// codeWords are InfluxDB's, where they are not the status's own text.
var codeWords = map[int]string{
	http.StatusBadRequest:            "invalid",
	http.StatusRequestEntityTooLarge: "request too large",
	http.StatusServiceUnavailable:    "unavailable",
}

func (v *Version) writeFailure(w http.ResponseWriter, code int, message string, problems []problem) {
	failure := struct {
		Error   string    `json:"error,omitempty"`
		Code    string    `json:"code,omitempty"`
		Message string    `json:"message,omitempty"`
		Lines   []problem `json:"lines,omitempty"`
	}{Lines: problems}
	if v == V1 {
		failure.Error = message
	} else {
		failure.Code, failure.Message = cmp.Or(codeWords[code], strings.ToLower(http.StatusText(code))), message
	}
	writeJSON(w, code, failure)
}

// writeJSON ignores what the client accepts. One that asks for MessagePack goes by the type of the reply.
func writeJSON(w http.ResponseWriter, code int, body any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(code)
	_ = json.NewEncoder(w).Encode(body) // it fails only if the client has gone
}
