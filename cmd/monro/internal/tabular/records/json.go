package records

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"
)

const (
	// maxFields and maxPathBytes bound the memory of input whose keys are ever new.
	maxFields    = 10_000
	maxPathBytes = 1024
	// maxBrackets bounds the depth to which a line is checked.
	maxBrackets = 100_000
)

// Objects reads JSON Lines as a table with a column for each dotted path, such as
// "reading.value" or "axes.0". The heading grows as new paths turn up.
type Objects struct {
	Lines *Lines
	// Wanted says whether a path must have a column even when there are very many.
	Wanted  func(path string) bool
	Heading []string
	places  map[string]int
	path    []byte
	seen    []bool
	record  Record
}

// Next returns the next object, or [io.EOF]. A field that it lacks is an empty cell.
func (o *Objects) Next() (*Record, error) {
	line, err := o.Lines.Next()
	if err != nil {
		return nil, err
	}
	r := &o.record
	r.Line, r.Flaw = line.Number, nil
	clear(r.Cells)
	clear(r.Literal)
	clear(o.seen)
	if object := gjson.Parse(line.Text); !object.IsObject() || strings.Count(line.Text, "[")+strings.Count(line.Text, "{") > maxBrackets || !gjson.Valid(line.Text) {
		r.Flaw = fmt.Errorf("%s is not a JSON object; want a whole one on each line, as jq -c writes", Quote(line.Text))
	} else {
		o.path = o.path[:0]
		o.walk(object)
	}
	return r, nil
}

func (o *Objects) walk(parent gjson.Result) {
	prefix, index := len(o.path), int64(0)
	parent.ForEach(func(key, value gjson.Result) bool {
		if o.path = o.path[:prefix]; parent.IsArray() {
			o.path = strconv.AppendInt(o.path, index, 10)
			index++
		} else {
			o.path = append(o.path, key.Str...)
		}
		switch {
		case len(o.path) > maxPathBytes:
			o.record.Flaw = fmt.Errorf("the path of a field is longer than %d bytes", maxPathBytes)
		case value.Type == gjson.JSON:
			o.path = append(o.path, '.')
			o.walk(value)
		default:
			o.set(value)
		}
		return o.record.Flaw == nil
	})
}

func (o *Objects) set(value gjson.Result) {
	r := &o.record
	at, known := o.places[string(o.path)]
	if !known {
		path := string(o.path)
		if len(o.Heading) >= maxFields && !o.Wanted(path) {
			return
		} else if len(o.Heading) >= 2*maxFields {
			r.Flaw = errors.New("there are too many different fields; name those to read")
			return
		}
		if o.places == nil {
			o.places = map[string]int{}
		}
		at, o.places[path] = len(o.Heading), len(o.Heading)
		o.Heading, o.seen = append(o.Heading, path), append(o.seen, false)
		r.Cells, r.Literal = append(r.Cells, ""), append(r.Literal, false)
	}
	if o.seen[at] {
		r.Flaw = fmt.Errorf("the field %s is there twice", Quote(o.Heading[at]))
	}
	o.seen[at] = true
	switch value.Type {
	case gjson.Number:
		r.Cells[at], r.Literal[at] = value.Raw, true
	case gjson.True:
		r.Cells[at] = "1"
	case gjson.False:
		r.Cells[at] = "0"
	default: // null has no text
		r.Cells[at] = strings.TrimSpace(value.Str)
	}
}
