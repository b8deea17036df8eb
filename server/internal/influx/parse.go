package influx

import (
	"bytes"
	"fmt"
	"net/http"
	"time"

	"github.com/grpc-ecosystem/grpc-gateway/v2/runtime"
	"github.com/influxdata/line-protocol/v2/lineprotocol"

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
	// expectedSeries is the most for which room is made in advance. Influx advises batches of 5,000 lines.
	expectedSeries = 5000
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
	// first is the memory of timed to begin with, since most series of a fleet have one point.
	first [1]point
}

// A parser sorts a body's points into series. A line counts whole or not at all.
type parser struct {
	precision precision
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

	// shared has read the lines before without fault, and stands at the next. It may be nil.
	shared *lineprotocol.Decoder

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

func (p *parser) parse(body []byte) error {
	if bytes.HasPrefix(body, []byte("\xff\xfe")) || bytes.HasPrefix(body, []byte("\xfe\xff")) {
		return fault.InvalidRequest.Errorf("the body is UTF-16; want UTF-8")
	}
	p.byName = make(map[string]*series, min(bytes.Count(body, []byte("\n")), expectedSeries))
	body = bytes.TrimPrefix(body, []byte("\ufeff"))
	for number := 1; len(body) > 0; {
		line := firstLine(body)
		if text := bytes.TrimLeft(line, " \r\n"); len(text) == 0 {
			number, body, p.shared = number+1, body[len(line):], nil
			continue
		}
		var problem error
		if !p.decodePlain(body, line) {
			line, problem = p.decodeAlone(body, line)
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

func (p *parser) seriesNamed(name []byte) *series {
	s := p.byName[string(name)]
	if s == nil {
		s = &series{name: string(name)}
		s.timed = s.first[:0]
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
