package influx

import (
	"bytes"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/grpc-ecosystem/grpc-gateway/v2/runtime"
	"github.com/influxdata/line-protocol/v2/lineprotocol"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/access"
	"github.com/monro/monro/server/internal/fault"
)

const (
	// A line more than maxAhead of the daemon's clock is taken for a mistake, unless all of a request's are, and at least clockLines.
	maxAhead, clockLines = 10 * time.Minute, 10
	// maxBrokenLines bounds the work on a body that is no line protocol, which gzip makes cheap to send.
	maxBrokenLines = 50_000
	// seriesCost and pointCost are about what each takes in memory, with room for their lists to grow.
	seriesCost, pointCost = 192, 64
	// chargeStep is how much may be parsed between charges.
	chargeStep = 256 << 10
)

// A point is one numeric field of a line.
type point struct {
	value float64
	time  int64
	line  int
}

// A series is the points for one name.
type series struct {
	name           string
	timed, untimed []point
}

// A parser sorts a body's points into series. A line counts whole or not at all.
type parser struct {
	precision lineprotocol.Precision
	now       time.Time
	grant     access.Grant
	report    *Report
	// charge is told the memory that the series take, as it grows.
	charge func(cost int64) error
	// trustTimes lets lines count however far ahead they are.
	trustTimes bool

	brokenLines, timedLines, aheadLines int
	aheadBy                             time.Duration

	series        []*series
	byName        map[string]*series
	cost, charged int64

	// The rest describes the line in hand.
	tags    []tag
	name    []byte
	fields  []field
	strings int
	time    time.Time
}

type field struct {
	series *series
	value  float64
}

// parse gives the decoder one line at a time, since after a stray quote it would skip good ones.
func (p *parser) parse(body []byte) error {
	if bytes.HasPrefix(body, []byte("\xff\xfe")) || bytes.HasPrefix(body, []byte("\xfe\xff")) {
		return fault.InvalidRequest.Errorf("the body is UTF-16; want UTF-8")
	}
	p.byName = map[string]*series{}
	body = bytes.TrimPrefix(body, []byte("\ufeff"))
	for number := 1; len(body) > 0; {
		line := firstLine(body)
		if text := bytes.TrimLeft(line, " \r\n"); len(text) == 0 {
			number, body = number+1, body[len(line):]
			continue
		}
		problem := p.decode(line)
		if problem != nil && hasOpenQuote(line) {
			if longer := untilQuoteCloses(body, len(line)); p.decode(longer) == nil {
				line, problem = longer, nil // a string with line breaks in it
			}
		}
		if err := p.settle(); err != nil {
			return err
		}
		if problem == nil {
			problem = p.check()
		} else if p.brokenLines++; p.brokenLines > maxBrokenLines {
			return p.tooBroken()
		}
		if problem == nil {
			p.keep(number)
		} else {
			p.report.refuse(number, problem)
		}
		number, body = number+bytes.Count(line, []byte("\n")), body[len(line):]
	}
	return nil
}

// tooBroken has the status on which Telegraf splits its batch, so that any good lines still arrive.
func (p *parser) tooBroken() error {
	first := p.report.problems[0]
	return &runtime.HTTPStatusError{HTTPStatus: http.StatusRequestEntityTooLarge, Err: fault.LimitExceeded.Errorf(
		"more than %d lines are broken, so nothing was counted; line %d: %s", maxBrokenLines, first.Line, first.Message)}
}

// clocksDiffer reports whether so many lines were ahead that a clock is wrong, perhaps the daemon's, and not a line.
func (p *parser) clocksDiffer() bool {
	return p.aheadLines >= clockLines && p.aheadLines == p.timedLines
}

func (p *parser) settle() error {
	if p.cost-p.charged < chargeStep {
		return nil
	}
	err := p.charge(p.cost)
	if err == nil {
		p.charged = p.cost
	}
	return err
}

func firstLine(text []byte) []byte {
	for line := range bytes.Lines(text) {
		return line
	}
	return nil
}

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

// decode reads one entry, or nothing from a comment or an empty line.
func (p *parser) decode(line []byte) error {
	p.tags, p.fields, p.strings, p.time = p.tags[:0], p.fields[:0], 0, time.Time{}
	d := lineprotocol.NewDecoderWithBytes(line)
	if !d.Next() {
		return nil
	}
	err := p.decodeKey(d)
	if err == nil {
		err = p.decodeFields(d)
	}
	if err == nil {
		p.time, err = d.Time(p.precision, time.Time{})
	}
	if err == nil && d.Next() {
		err = errors.New("a quote is left open")
	}
	if syntax, ok := errors.AsType[*lineprotocol.DecodeError](err); ok {
		return fmt.Errorf("column %d: %w", syntax.Column, syntax.Err)
	}
	return err
}

var errLongName = fmt.Errorf("its measurement, tags and field make a name of more than %d bytes; leave out a tag", monrov1.MaxNameBytes)

func (p *parser) decodeKey(d *lineprotocol.Decoder) error {
	measurement, err := d.Measurement()
	if err != nil {
		return err
	}
	p.name = appendSegment(p.name[:0], clip(measurement))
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
		if p.name = appendSegment(p.name[:stem], clip(key)); len(p.name) > monrov1.MaxNameBytes {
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

func (p *parser) seriesNamed(name []byte) *series {
	s := p.byName[string(name)]
	if s == nil {
		s = &series{name: string(name)}
		p.byName[s.name], p.series, p.cost = s, append(p.series, s), p.cost+seriesCost+int64(len(name))
	}
	return s
}

// check refuses a well-formed line that must not count.
func (p *parser) check() error {
	if !p.time.IsZero() {
		p.timedLines++
	}
	if ahead := p.time.Sub(p.now); ahead > maxAhead && !p.trustTimes {
		p.aheadLines, p.aheadBy = p.aheadLines+1, ahead
		return fmt.Errorf("its time, %s, is more than %v ahead of the daemon's; check both clocks, and the precision", p.time.UTC().Format(time.RFC3339), maxAhead)
	}
	for _, f := range p.fields {
		if err := p.grant.Covers(f.series.name); err != nil {
			return err
		}
	}
	return nil
}

func (p *parser) keep(line int) {
	p.report.Strings += p.strings
	for _, f := range p.fields {
		if p.time.IsZero() {
			f.series.untimed = append(f.series.untimed, point{f.value, 0, line})
		} else {
			f.series.timed = append(f.series.timed, point{f.value, p.time.UnixNano(), line})
		}
	}
}
