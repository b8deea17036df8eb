package influx

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/influxdata/line-protocol/v2/lineprotocol"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/naming"
)

func hasOpenQuote(line []byte) (open bool) {
	for i := 0; i < len(line); i++ {
		switch line[i] {
		case '\\':
			i++
		case '"':
			open = !open
		}
	}
	return open
}

// untilQuoteCloses extends body[:end] through the next line that has an odd quote.
func untilQuoteCloses(body []byte, end int) []byte {
	for line := range bytes.Lines(body[end:]) {
		if end += len(line); hasOpenQuote(line) {
			break
		}
	}
	return body[:end]
}

// decodePlain reads the first line of a body, if it is sound and can only be one entry. Such lines share a decoder, which is costly to make.
func (p *parser) decodePlain(body, line []byte) (done bool) {
	if line[0] > '#' && bytes.IndexByte(line, '"') < 0 && bytes.IndexByte(line, '\\') < 0 && bytes.IndexByte(line, '\r') < 0 {
		if p.shared == nil {
			p.shared = lineprotocol.NewDecoderWithBytes(body)
		}
		done = p.decode(p.shared) == nil
	}
	if !done {
		p.shared = nil
	}
	return done
}

// decodeAlone gives a decoder no more than a body's first line, since after a stray quote it
// would skip good ones. It returns what it has read, which is more if a string has line breaks in it.
func (p *parser) decodeAlone(body, line []byte) (read []byte, problem error) {
	alone := func(entry []byte) error {
		d := lineprotocol.NewDecoderWithBytes(entry)
		err := p.decode(d)
		if err == nil && d.Next() {
			return errors.New("a quote is left open")
		}
		return err
	}
	if problem = alone(line); problem != nil && hasOpenQuote(line) {
		if longer := untilQuoteCloses(body, len(line)); alone(longer) == nil {
			return longer, nil
		}
	}
	return line, problem
}

// decode reads one entry, or nothing from a comment or an empty line.
func (p *parser) decode(d *lineprotocol.Decoder) error {
	p.tags, p.fields, p.strings, p.time = p.tags[:0], p.fields[:0], 0, time.Time{}
	if !d.Next() {
		return nil
	}
	err := p.decodeKey(d)
	if err == nil {
		err = p.decodeFields(d)
	}
	if err == nil {
		p.time, err = p.precision.decode(d)
	}
	if syntax, ok := errors.AsType[*lineprotocol.DecodeError](err); ok {
		return fmt.Errorf("column %d: %w", syntax.Column, syntax.Err)
	}
	return err
}

var errTimeRange = errors.New("its time is out of range; check the precision")

// decode returns the zero time for an entry that has none.
func (p precision) decode(d *lineprotocol.Decoder) (time.Time, error) {
	read, err := d.Time(p.decoded, time.Time{})
	if err != nil || read.IsZero() || p.seconds == 0 {
		return read, err
	}
	const maxSeconds = math.MaxInt64 / int64(time.Second)
	seconds := read.Unix() * p.seconds
	if max(seconds, -seconds) > maxSeconds {
		return time.Time{}, errTimeRange
	}
	return time.Unix(seconds, 0), nil
}

var errLongName = fmt.Errorf("its measurement, tags and field make a name of more than %d bytes; leave out a tag", monrov1.MaxNameBytes)

func (p *parser) decodeKey(d *lineprotocol.Decoder) error {
	measurement, err := d.Measurement()
	if err != nil {
		return err
	}
	p.name = naming.AppendSegment(p.name[:0], clip(measurement))
	for length := len(p.name); length <= monrov1.MaxNameBytes; length += len(p.tags[len(p.tags)-1].text) {
		key, value, err := d.NextTag()
		if err != nil {
			return err
		} else if key == nil {
			p.name, err = appendTags(p.name, p.tags)
			return err
		}
		p.tags = append(p.tags, newTag(clip(key), clip(value)))
	}
	return errLongName
}

// clip cuts a part that is too long for a name to one that still is, so that escaping it is cheap.
func clip(part []byte) []byte { return part[:min(len(part), monrov1.MaxNameBytes+1)] }

func (p *parser) decodeFields(d *lineprotocol.Decoder) error {
	p.name = append(p.name, '/')
	for stem := len(p.name); ; {
		key, value, err := d.NextField()
		if err != nil || key == nil {
			return err
		}
		number, numeric := asNumber(value)
		if !numeric {
			p.strings++
			continue
		}
		if p.name = naming.AppendSegment(p.name[:stem], clip(key)); len(p.name) > monrov1.MaxNameBytes {
			return errLongName
		}
		p.fields, p.cost = append(p.fields, field{p.seriesNamed(p.name), number}), p.cost+pointCost
		if err := p.settle(); err != nil { // one line can be the whole body
			return err
		}
	}
}

func asNumber(value lineprotocol.Value) (float64, bool) {
	switch value.Kind() {
	case lineprotocol.Float:
		return value.FloatV(), true
	case lineprotocol.Int:
		return float64(value.IntV()), true
	case lineprotocol.Uint:
		return float64(value.UintV()), true
	case lineprotocol.Bool:
		if value.BoolV() {
			return 1, true
		}
		return 0, true
	}
	return 0, false
}
