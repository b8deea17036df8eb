// Package naming holds the rules for the names and ids that clients choose.
package naming

import (
	"strings"
	"unicode"
	"unicode/utf8"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/fault"
)

// maxIDBytes bounds the ids of writers and of requests.
const maxIDBytes = 128

// Check refuses a name that no estimator may have.
func Check(name string) error {
	switch {
	case name == "":
		return fault.InvalidName.Errorf(`the name is empty; want one such as "lab/temp"`)
	case len(name) > monrov1.MaxNameBytes:
		return fault.InvalidName.Errorf("the name %.40q... has %d bytes; want at most %d", name, len(name), monrov1.MaxNameBytes)
	case !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl):
		return fault.InvalidName.Errorf("the name %q is not UTF-8 without control characters", name)
	}
	for segment := range strings.SplitSeq(name, "/") {
		switch segment {
		case "", ".", "..", "*", "**":
			return fault.InvalidName.Errorf(`the name %q has the segment %q; no part between slashes may be empty, ".", "..", "*" or "**"`, name, segment)
		}
	}
	return nil
}

// CheckID refuses an id that is too long. field is the request's field that has it.
func CheckID(field, id string) error {
	if len(id) > maxIDBytes {
		return fault.InvalidRequest.Errorf("%s has %d bytes; want at most %d", field, len(id), maxIDBytes)
	}
	return nil
}

// Clip bounds a client's text that is echoed back or kept.
func Clip(text string) string {
	if len(text) <= monrov1.MaxNameBytes {
		return text
	}
	return strings.Clone(strings.ToValidUTF8(text[:monrov1.MaxNameBytes], ""))
}

// NotFound is the error for a name that no estimator has.
func NotFound(name string) error {
	return fault.NotFound.Errorf("no estimator is named %q; create it, or a template that it matches", name)
}
