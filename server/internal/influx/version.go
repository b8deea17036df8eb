package influx

import (
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/influxdata/line-protocol/v2/lineprotocol"
)

// claimedVersion is the last release to have both APIs. Clients choose features by its numbers.
const claimedVersion = "1.8.10-monro"

// A Version is one of InfluxDB's two APIs for writing. They differ in their parameters, and in the form of errors.
type Version struct {
	// ignored are the parameters that say where InfluxDB would keep the points, or that carry a token.
	ignored []string
	// precisions are the names that it has for them.
	precisions []string
	// For errors: the usual parameters and precisions.
	usualParameters, usualPrecisions string
}

// The versions.
var (
	V1 = &Version{
		ignored: []string{"db", "rp", "consistency", "u", "p"}, precisions: []string{"", "n", "ns", "u", "us", "µ", "ms", "s", "m", "h"},
		usualParameters: "db, rp, consistency, u, p", usualPrecisions: "n, u, ms, s, m or h",
	}
	V2 = &Version{
		ignored: []string{"org", "orgID", "bucket", "consistency"}, precisions: []string{"", "ns", "us", "ms", "s"},
		usualParameters: "org, bucket", usualPrecisions: "ns, us, ms or s",
	}
)

// A precision is the unit of a request's times. The zero value is nanoseconds.
type precision struct {
	decoded lineprotocol.Precision
	// seconds is the length of a unit that the decoder does not have, and reads as a second. Otherwise it is 0.
	seconds int64
}

var precisions = map[string]precision{
	"": {}, "n": {}, "ns": {},
	"u": {decoded: lineprotocol.Microsecond}, "us": {decoded: lineprotocol.Microsecond}, "µ": {decoded: lineprotocol.Microsecond},
	"ms": {decoded: lineprotocol.Millisecond}, "s": {decoded: lineprotocol.Second},
	"m": {lineprotocol.Second, int64(time.Minute / time.Second)}, "h": {lineprotocol.Second, int64(time.Hour / time.Second)},
}

func (v *Version) precision(name string) (_ precision, known bool) {
	return precisions[name], slices.Contains(v.precisions, name)
}

// Receive marks the reply as InfluxDB's, and returns the request with its token where the rest of the daemon looks for one.
func (v *Version) Receive(w http.ResponseWriter, r *http.Request) *http.Request {
	w.Header().Set("X-Influxdb-Version", claimedVersion)
	token, found := v.password(r)
	if !found {
		return r
	}
	r = r.Clone(r.Context())
	r.Header.Set("Authorization", "Token "+token)
	return r
}

// password finds a token that is given as one. The user's name means nothing.
// The address comes first, as in InfluxDB: some clients send root:root in the header unless they are told not to.
func (v *Version) password(r *http.Request) (token string, found bool) {
	if given := r.URL.Query().Get("p"); v == V1 && given != "" {
		return strings.ReplaceAll(given, " ", "+"), true // no token has a space, so that was a + that was not encoded
	} else if _, given, ok := r.BasicAuth(); ok {
		return given, true
	}
	scheme, pair, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	colon := strings.LastIndexByte(pair, ':') // no token has one
	return pair[colon+1:], colon >= 0 && strings.EqualFold(scheme, "Token")
}
