// Package influx takes InfluxDB's line protocol, as Telegraf and the Influx clients send it.
// Each numeric field is an observation for the name measurement/tag=value/.../field.
package influx

import (
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/grpc-ecosystem/grpc-gateway/v2/runtime"
	"github.com/influxdata/line-protocol/v2/lineprotocol"
	"go.uber.org/zap"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/access"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/gateway"
	"github.com/monro/monro/server/internal/intake"
)

var precisions = map[string]lineprotocol.Precision{
	"": lineprotocol.Nanosecond, "ns": lineprotocol.Nanosecond, "us": lineprotocol.Microsecond,
	"ms": lineprotocol.Millisecond, "s": lineprotocol.Second,
}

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

// Serve answers one request, and says what became of its points.
func (h *Handler) Serve(grant access.Grant, w http.ResponseWriter, r *http.Request) *Report {
	report := &Report{}
	if err := h.write(grant, w, r, report); err != nil {
		WriteError(w, r, err)
	} else {
		report.write(w)
		h.warnings.log(h.Logger, report, time.Now())
	}
	return report
}

func (h *Handler) write(grant access.Grant, w http.ResponseWriter, r *http.Request, report *Report) error {
	if r.Method != http.MethodPost {
		w.Header().Set("Allow", http.MethodPost)
		return &runtime.HTTPStatusError{HTTPStatus: http.StatusMethodNotAllowed, Err: fault.InvalidRequest.Errorf("the method is %.20q; want POST", r.Method)}
	}
	precision, chosen, err := h.options(r.URL.RawQuery)
	if err != nil {
		return err
	}
	account := h.Bodies.Budget.Open()
	defer account.Close()
	body, err := h.Bodies.Read(w, r, account)
	if err != nil {
		return err
	}
	p := parser{precision: precision, now: time.Now(), grant: grant, report: report}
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

// options reads the parameters of the address. It ignores those that say where InfluxDB would keep the points.
func (h *Handler) options(rawQuery string) (precision lineprotocol.Precision, _ rule, _ error) {
	query, err := url.ParseQuery(rawQuery)
	if err != nil {
		return 0, 0, fault.InvalidRequest.Errorf("the address is malformed: %v", err)
	}
	newer := h.OnlyNewer
	for key := range query {
		switch value := query.Get(key); key {
		case "org", "orgID", "bucket", "consistency":
		case "precision":
			var ok bool
			if precision, ok = precisions[value]; !ok {
				return 0, 0, fault.InvalidRequest.Errorf("precision is %.20q; want ns, us, ms or s", value)
			}
		case "only_newer":
			newer = new(bool)
			if *newer, err = strconv.ParseBool(value); err != nil {
				return 0, 0, fault.InvalidRequest.Errorf("only_newer is %.20q; want true or false", value)
			}
		default:
			return 0, 0, fault.InvalidRequest.Errorf("the parameter %.40q is unknown; want org, bucket, precision or only_newer", key)
		}
	}
	return precision, ruleOf(newer), nil
}
