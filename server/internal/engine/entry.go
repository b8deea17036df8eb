package engine

import (
	"fmt"
	"time"
	"unique"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/monro/monro/estimator"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/ledger"
	"github.com/monro/monro/server/internal/engine/record"
	"github.com/monro/monro/server/internal/history"
	"github.com/monro/monro/server/internal/kinds"
)

// An entry is one incarnation of a named estimator. Its shard's lock guards it.
type entry struct {
	// What every observation touches comes first, to share cache lines.
	observer    estimator.Observer // the model, if it is one
	width       int
	incarnation uint64
	// updated, measured and created are Unix nanoseconds.
	updated, measured int64
	hasMeasured       bool
	// gone says that the entry has been deleted or replaced.
	gone bool
	// dirty says that the entry is listed for a checkpoint.
	dirty      bool
	quarantine *quarantine
	history    history.Slot
	name       string
	// savedBytes is the size of the state when last saved.
	savedBytes int

	// spec is shared, since a fleet of sensors has few specs.
	spec    unique.Handle[storedSpec]
	model   estimator.Estimator
	ledger  *ledger.Ledger // nil unless the model is an experiment
	created int64
	// previous is the incarnation that a reset replaced, so that its repeat is known.
	previous uint64
	// importedBy is a hash of the id of the import that made the entry, so that its repeat is known.
	importedBy uint64
	// template is the pattern of the one that made the entry, or empty.
	template string
	// adopted is when it was imported, or 0. Its idleness counts from then.
	adopted int64
	// charged is the entry's part of its shard's holding.
	charged int64
	// stranded holds journal items that the model could not be given.
	stranded record.Runs
}

type storedSpec struct{ kind, wire string }

// build is a variable so that tests can supply faulty estimators.
var build = kinds.Build

func newEntry(name string, spec *monrov1.Spec) (*entry, error) {
	model, kind, err := build(spec)
	if err != nil {
		return nil, err
	}
	wire, err := proto.MarshalOptions{Deterministic: true}.Marshal(kinds.Canonical(spec))
	if err != nil {
		return nil, err
	}
	e := &entry{name: name, spec: unique.Make(storedSpec{kind, string(wire)}), model: model, width: model.Width()}
	e.observer, _ = model.(estimator.Observer)
	if experiment, ok := model.(estimator.Experiment); ok {
		e.ledger = ledger.New(experiment)
	}
	return e, nil
}

func (e *entry) kind() string { return e.spec.Value().kind }

func (e *entry) decodeSpec() *monrov1.Spec {
	spec := &monrov1.Spec{}
	if err := proto.Unmarshal([]byte(e.spec.Value().wire), spec); err != nil {
		panic(err) // newEntry made these bytes
	}
	return spec
}

// observe counts observations until one is refused, and returns how many it counted.
func (e *entry) observe(values []float64, times []int64, arrival int64) (counted int, err error) {
	defer catch(&err)
	at := estimator.Time{UnixNano: arrival, Measured: len(times) > 0, Arrival: arrival}
	if batcher, ok := e.observer.(estimator.BatchObserver); ok && !at.Measured && len(values) > e.width {
		if counted, err = batcher.ObserveBatch(values, at); counted > 0 {
			e.updated = arrival
		}
		return counted, err
	}
	for ; len(values) > 0; values = values[e.width:] {
		if at.Measured {
			at.UnixNano = times[counted]
		}
		if err = e.observer.Observe(values[:e.width:e.width], at); err != nil {
			break
		}
		if at.Measured && (!e.hasMeasured || at.UnixNano > e.measured) {
			e.measured, e.hasMeasured = at.UnixNano, true
		}
		e.updated = arrival
		counted++
	}
	return counted, err
}

func (e *entry) describe() *monrov1.Estimator {
	described := &monrov1.Estimator{
		Name:        e.name,
		Spec:        e.decodeSpec(),
		Incarnation: e.incarnation,
		Width:       uint32(e.width),
		Template:    e.template,
	}
	if e.incarnation != 0 { // a dry run has created nothing
		described.CreateTime = timestamp(e.created)
	}
	if advisor, ok := e.model.(estimator.Advisor); ok {
		described.Warnings = notices(advisor.Warnings())
	}
	if freezer, ok := e.model.(estimator.Freezer); ok {
		described.Frozen = freezer.Frozen()
	}
	return described
}

// ownEstimate never fails, so that one estimator cannot spoil a list.
func (e *entry) ownEstimate(wait estimator.Wait) (estimate estimator.Estimate) {
	if err := guard(func() error { estimate = estimateAfter(e.model, wait); return nil }); err != nil {
		estimate.Distrust(faultNotice, fmt.Sprintf("A fault in the daemon (%v) hides this estimate. Please report it.", err))
	}
	if err := e.checkQuarantine(); err != nil {
		estimate.Distrust(faultNotice, err.Error())
	}
	return estimate
}

const faultNotice estimator.Code = "fault"

var statuses = map[estimator.Status]monrov1.Status{
	estimator.Empty:      monrov1.Status_STATUS_EMPTY,
	estimator.WarmingUp:  monrov1.Status_STATUS_WARMING_UP,
	estimator.Ready:      monrov1.Status_STATUS_READY,
	estimator.Unreliable: monrov1.Status_STATUS_UNRELIABLE,
	estimator.Diverged:   monrov1.Status_STATUS_DIVERGED,
}

// present puts one of the model's estimates in the API's terms.
func (e *entry) present(estimate estimator.Estimate) *monrov1.Estimate {
	result := &monrov1.Estimate{
		Name:        e.name,
		Kind:        e.kind(),
		Incarnation: e.incarnation,
		Count:       estimate.Count,
		Status:      statuses[estimate.Status],
		Phase:       estimate.Phase,
		Components:  make([]*monrov1.Component, len(estimate.Components)),
		Notices:     notices(estimate.Notices),
		Figures:     estimate.Figures,
	}
	for i, c := range estimate.Components {
		result.Components[i] = &monrov1.Component{Label: c.Label, Value: c.Value, Last: c.Last, Lower: c.Lower, Upper: c.Upper, Figures: c.Figures}
	}
	if estimate.Count > 0 {
		result.UpdateTime = timestamp(e.updated)
	}
	if e.ledger != nil {
		result.OpenTrials = new(uint32(e.ledger.OpenCount()))
	}
	if e.hasMeasured {
		result.ObservationTime = timestamp(e.measured)
	}
	return result
}

func notices(list []estimator.Notice) (result []*monrov1.Notice) {
	for _, notice := range list {
		result = append(result, &monrov1.Notice{Code: string(notice.Code), Message: notice.Message})
	}
	return result
}

func timestamp(unixNano int64) *timestamppb.Timestamp { return timestamppb.New(time.Unix(0, unixNano)) }

func (e *entry) startLedger(now time.Time) {
	if e.ledger != nil {
		e.ledger.Start(ledger.Owner{Name: e.name, Incarnation: e.incarnation, Previous: e.previous}, now)
	}
}
