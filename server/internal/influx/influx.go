// Package influx takes InfluxDB's line protocol, as Telegraf and the Influx clients send it.
// Each numeric field is an observation for the name measurement/tag=value/.../field.
package influx

import (
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"time"

	"go.uber.org/zap"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/access"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/gateway"
	"github.com/monro/monro/server/internal/intake"
)

// A Handler serves writes, by calling the API with the caller's token.
type Handler struct {
	Client monrov1.EstimatorServiceClient
	Bodies gateway.Bodies
	// OnlyNewer chooses the rule for requests that do not. If neither does, repeats are skipped.
	OnlyNewer *bool
	Logger    *zap.Logger

	warnings warnings
}

// A rule says which timed points count.
type rule int

const (
	skipRepeats rule = iota
	onlyNewer
	countAll
)

func ruleOf(newer *bool) rule {
	switch {
	case newer == nil:
		return skipRepeats
	case *newer:
		return onlyNewer
	}
	return countAll
}

// Serve answers one write, and says what became of its points.
func (h *Handler) Serve(v *Version, grant access.Grant, w http.ResponseWriter, r *http.Request) *Report {
	report := &Report{}
	if err := h.write(v, grant, w, r, report); err != nil {
		v.WriteError(w, r, err)
	} else {
		report.write(v, w)
		h.warnings.log(h.Logger, report, time.Now())
	}
	return report
}

func (h *Handler) write(v *Version, grant access.Grant, w http.ResponseWriter, r *http.Request, report *Report) error {
	unit, chosen, err := h.options(v, r.URL.RawQuery)
	if err != nil {
		return err
	}
	account := h.Bodies.Budget.Open()
	defer account.Close()
	body, err := h.Bodies.Read(w, r, account)
	if err != nil {
		return err
	}
	p := parser{precision: unit, now: time.Now(), grant: grant, report: report}
	p.charge = func(cost int64) error { return account.Charge(r.Context(), intake.TextCopies*int64(len(body))+cost) }
	again := p
	if err = p.parse(body); err == nil && p.clocksDiffer() && chosen != onlyNewer {
		p, *report = again, Report{aheadBy: p.aheadBy}
		p.trustTimes = true
		err = p.parse(body)
	}
	if err != nil {
		return err
	}
	return send(gateway.OnBehalf(r), h.Client, batches(p.series, chosen), report)
}

// options reads the parameters of the address.
func (h *Handler) options(v *Version, rawQuery string) (unit precision, _ rule, _ error) {
	query, err := url.ParseQuery(rawQuery)
	if err != nil {
		return unit, 0, fault.InvalidRequest.Errorf("the address is malformed: %v", err)
	}
	newer := h.OnlyNewer
	for key := range query {
		switch value := query.Get(key); key {
		case "precision":
			var ok bool
			if unit, ok = v.precision(value); !ok {
				return unit, 0, fault.InvalidRequest.Errorf("precision is %.20q; want %s", value, v.usualPrecisions)
			}
		case "only_newer":
			newer = new(bool)
			if *newer, err = strconv.ParseBool(value); err != nil {
				return unit, 0, fault.InvalidRequest.Errorf("only_newer is %.20q; want true or false", value)
			}
		default:
			if !slices.Contains(v.ignored, key) {
				return unit, 0, fault.InvalidRequest.Errorf("the parameter %.40q is unknown; want %s, precision or only_newer", key, v.usualParameters)
			}
		}
	}
	return unit, ruleOf(newer), nil
}
