package metrics

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/gateway"
	"github.com/monro/monro/server/internal/intake"
)

const (
	// maxSeries bounds one scrape, which holds about seriesBytes for each.
	maxSeries, seriesBytes = 200_000, 1 << 10
	pageSize               = 1000
)

var (
	value           = define(gauge, "estimate_value", "The recommended value.", "name", "kind", "component")
	lower           = define(gauge, "estimate_lower", "The lower end of its 95% interval.", "name", "kind", "component")
	upper           = define(gauge, "estimate_upper", "The upper end of its 95% interval.", "name", "kind", "component")
	observations    = define(counter, "estimate_observations_total", "Observations counted since creation or reset.", "name", "kind")
	age             = define(gauge, "estimate_age_seconds", "Time since the estimator last counted something.", "name", "kind")
	state           = define(gauge, "estimate_status", "1, with how far the estimate can be relied on.", "name", "kind", "status")
	notice          = define(gauge, "estimate_notice", "1, for each reason for caution.", "name", "kind", "code")
	figure          = define(gauge, "estimate_figure", "A figure particular to the kind.", "name", "kind", "figure")
	componentFigure = define(gauge, "estimate_component_figure", "A figure particular to the kind, of one component.", "name", "kind", "component", "figure")
	figuresOmitted  = define(gauge, "scrape_figures_omitted", "1, if the scrape would have been too large with its figures.")
)

var errTooManySeries = fault.InvalidRequest.Errorf("the estimates under this prefix are more series than one scrape may have; scrape narrower prefixes")

// Estimates serves the estimates under a prefix, by calling the API with the caller's token.
type Estimates struct {
	Client monrov1.EstimatorServiceClient
	Budget *intake.Budget
}

func (e Estimates) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	asked, err := parseScrape(r.URL.RawQuery)
	if err != nil {
		gateway.WriteError(w, r, err)
		return
	}
	account := e.Budget.Open()
	defer account.Close()
	series, err := e.gather(gateway.OnBehalf(r), asked, account)
	// A scrape that was set up for a release without figures must go on working.
	if errors.Is(err, errTooManySeries) && asked.figures && !asked.insists {
		asked.figures = false
		series, err = e.gather(gateway.OnBehalf(r), asked, account)
		series = append(series, figuresOmitted(1))
	}
	if err != nil {
		gateway.WriteError(w, r, err)
		return
	}
	registry := prometheus.NewRegistry()
	registry.MustRegister(series)
	promhttp.HandlerFor(registry, promhttp.HandlerOpts{ErrorHandling: promhttp.ContinueOnError}).ServeHTTP(w, r)
}

// A scrape is what the address asks for.
type scrape struct {
	prefix string
	// insists says that the address has chosen, and figures are not just the default.
	figures, insists bool
}

func parseScrape(rawQuery string) (asked scrape, _ error) {
	query, err := url.ParseQuery(rawQuery)
	if err != nil {
		return asked, fault.InvalidRequest.Errorf("the address is malformed: %v", err)
	}
	for key, values := range query {
		if key != "prefix" && key != "figures" || len(values) > 1 {
			return asked, fault.InvalidRequest.Errorf("the address has other parameters than one prefix and one figures")
		}
	}
	asked.prefix, asked.insists = query.Get("prefix"), query.Has("figures")
	if asked.figures, err = strconv.ParseBool(cmp.Or(query.Get("figures"), "true")); err != nil {
		return asked, fault.InvalidRequest.Errorf("figures is %.20q; want true or false", query.Get("figures"))
	}
	return asked, nil
}

// gather fails rather than leave estimates out, since an alert on a missing series never fires.
func (e Estimates) gather(ctx context.Context, asked scrape, account *intake.Account) (series samples, _ error) {
	for request := (&monrov1.ListEstimatesRequest{Prefix: asked.prefix, PageSize: pageSize}); ; {
		page, err := e.Client.ListEstimates(ctx, request, intake.Undecoded)
		if err != nil {
			return nil, err
		}
		series, err = series.addPage(ctx, page, asked.figures, account)
		if len(series) > maxSeries || intake.IsTooLarge(err) {
			return nil, errTooManySeries
		}
		if request.PageToken = page.GetNextPageToken(); err != nil || request.PageToken == "" {
			return series, err
		}
	}
}

// samples is a collector of what has been gathered.
type samples []prometheus.Metric

func (samples) Describe(chan<- *prometheus.Desc) {}

func (s samples) Collect(out chan<- prometheus.Metric) {
	for _, sample := range s {
		out <- sample
	}
}

// addPage charges for a page before it decodes it, and for the page's series before it makes them.
func (s samples) addPage(ctx context.Context, page *monrov1.ListEstimatesResponse, figures bool, account *intake.Account) (samples, error) {
	if err := account.Charge(ctx, int64(len(s))*seriesBytes+intake.DecodingCost(page)); err != nil {
		return nil, err
	} else if err := intake.Decode(page); err != nil {
		return nil, err
	}
	count := len(s)
	for _, estimate := range page.GetEstimates() {
		if !figures {
			dropFigures(estimate)
		}
		count += countSeries(estimate)
	}
	if err := account.Charge(ctx, int64(count)*seriesBytes); err != nil {
		return nil, err
	}
	now := time.Now()
	for _, estimate := range page.GetEstimates() {
		s = s.add(estimate, now)
	}
	return s, nil
}

func dropFigures(e *monrov1.Estimate) {
	e.Figures = nil
	for _, c := range e.GetComponents() {
		c.Figures = nil
	}
}

// countSeries is the most that add makes of an estimate.
func countSeries(e *monrov1.Estimate) int {
	const countStatusAndAge = 3
	count := countStatusAndAge + len(e.GetNotices()) + len(e.GetFigures())
	for _, c := range e.GetComponents() {
		count += len(c.GetFigures())
		for _, x := range [...]*float64{c.Value, c.Lower, c.Upper} {
			if x != nil {
				count++
			}
		}
	}
	return count
}

func (s samples) add(e *monrov1.Estimate, now time.Time) samples {
	name, kind := e.GetName(), e.GetKind()
	s = append(s, observations(float64(e.GetCount()), name, kind), state(1, name, kind, enumWord(e.GetStatus().String(), "STATUS_")))
	if e.GetUpdateTime() != nil {
		s = append(s, age(now.Sub(e.GetUpdateTime().AsTime()).Seconds(), name, kind))
	}
	for _, n := range e.GetNotices() {
		s = append(s, notice(1, name, kind, n.GetCode()))
	}
	for key, x := range e.GetFigures() {
		s = append(s, figure(x, name, kind, key))
	}
	families := [...]family{value, lower, upper}
	for _, c := range e.GetComponents() {
		for i, x := range [...]*float64{c.Value, c.Lower, c.Upper} {
			if x != nil {
				s = append(s, families[i](*x, name, kind, c.GetLabel()))
			}
		}
		for key, x := range c.GetFigures() {
			s = append(s, componentFigure(x, name, kind, c.GetLabel(), key))
		}
	}
	return s
}
