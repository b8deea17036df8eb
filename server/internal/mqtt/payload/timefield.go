package payload

import (
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/monro/monro/server/internal/naming"
)

// noTimeField ranks after every time field.
const noTimeField = math.MaxInt

// timeFields are paths in order of preference, with a slash before each key.
type timeFields []string

// timeRules checks the rules about time. The zone is nil if they give none.
func timeRules(rules Rules) (fields timeFields, zone *time.Location, err error) {
	for _, text := range rules.TimeFields {
		path := strings.Join(segmentsOf(strings.ReplaceAll(text, ".", "/")), "/")
		if naming.Check(path) != nil {
			return nil, nil, fmt.Errorf(`the time field %q is not a path in a payload; want one such as "Time" or "meta/sent", with no wildcard`, naming.Clip(text))
		}
		fields = append(fields, "/"+path)
	}
	switch {
	case rules.TimeZone == "":
	case len(fields) == 0:
		err = fmt.Errorf(`the time zone %q has no time to apply to; name a time field too, such as "Time"`, naming.Clip(rules.TimeZone))
	default:
		zone, err = findZone(rules.TimeZone)
	}
	return fields, zone, err
}

// find returns the index of the field at a path, or noTimeField, and whether a field lies beneath the path.
func (fields timeFields) find(path []byte) (rank int, holdsTime bool) {
	rank = noTimeField
	for i, field := range fields {
		switch {
		case !startsWithPath(field, path):
		case len(field) == len(path):
			rank = min(rank, i)
		case field[len(path)] == '/':
			holdsTime = true
		}
	}
	return rank, holdsTime
}

// startsWithPath takes a dot in the path for a slash, so that "a.b" also finds a key with a dot in it.
func startsWithPath(field string, path []byte) bool {
	if len(path) > len(field) {
		return false
	}
	for i, c := range path {
		if c != field[i] && (c != '.' || field[i] != '/') {
			return false
		}
	}
	return true
}
