// Package instance is one incarnation of a named estimator: its model, and the identity, times and trials that the
// daemon keeps with it. It has no lock, and knows nothing of where it is kept. Times are Unix nanoseconds.
package instance

import (
	"time"
	"unique"

	"github.com/monro/monro/estimator"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/coverage"
	"github.com/monro/monro/server/internal/engine/ledger"
	"github.com/monro/monro/server/internal/engine/record"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/kinds"
)

// overhead is what an estimator costs beyond its model and its name, in bytes.
const overhead = 368

// An Instance is not safe for concurrent use. It may be moved by copying.
type Instance struct {
	// What every observation touches comes first, to share cache lines.
	observer   estimator.Observer // the model, if it is one
	width      int
	quarantine *Quarantine
	name       string
	meta       record.Meta

	// spec is shared, since a fleet of sensors has few specs.
	spec   unique.Handle[kindAndSpec]
	model  estimator.Estimator
	ledger *ledger.Ledger  // nil unless the model is an experiment
	skips  *coverage.Skips // nil until an observation is skipped
}

type kindAndSpec struct {
	kind string
	spec record.Spec
}

// A Builder makes the model of a spec, and names its kind, as [kinds.Build] does.
type Builder func(*monrov1.Spec) (model estimator.Estimator, kind string, err error)

// New returns an empty instance, which has no incarnation until it is started.
func (build Builder) New(name string, spec *monrov1.Spec) (*Instance, error) {
	model, kind, err := build(spec)
	if err != nil {
		return nil, err
	}
	stored, err := record.EncodeSpec(kinds.Canonical(spec))
	if err != nil {
		return nil, err
	}
	i := &Instance{name: name, spec: unique.Make(kindAndSpec{kind, stored}), model: model, width: model.Width()}
	i.observer, _ = model.(estimator.Observer)
	if experiment, ok := model.(estimator.Experiment); ok {
		i.ledger = ledger.New(experiment)
	}
	return i, nil
}

// Start gives a new instance its identity. template is the pattern of the one that made it, or empty.
func (i *Instance) Start(incarnation uint64, template string, now time.Time) {
	i.meta = record.Meta{Incarnation: incarnation, Created: now.UnixNano(), Template: template}
	i.startLedger(now)
}

// StartAfter is Start for the instance that replaces old at a reset, which counts as activity.
func (i *Instance) StartAfter(old *Instance, incarnation uint64, now time.Time) {
	i.meta = record.Meta{Incarnation: incarnation, Previous: old.meta.Incarnation, Created: old.meta.Created, Updated: now.UnixNano(), Template: old.meta.Template}
	i.startLedger(now)
}

// StartImported is Start for an instance from [Builder.Restore]. Its incarnation is a new one from next,
// so that neither the journal nor a late reset takes it for another, and no trial id comes twice.
func (i *Instance) StartImported(next func() uint64, importedBy uint64, now time.Time) {
	exported := i.meta.Incarnation
	if i.startLedger(now); i.ledger != nil {
		i.meta.Incarnation = i.ledger.Reincarnate(next)
	}
	for i.meta.Incarnation == exported {
		i.meta.Incarnation = next()
	}
	i.meta.Previous, i.meta.ImportedBy, i.meta.Imported = 0, importedBy, now.UnixNano()
}

func (i *Instance) startLedger(now time.Time) {
	if i.ledger != nil {
		i.ledger.Start(ledger.Owner{Name: i.name, Incarnation: i.meta.Incarnation, Previous: i.meta.Previous}, now)
	}
}

// Name is the estimator's.
func (i *Instance) Name() string { return i.name }

// Kind is the name of its kind, such as "mean".
func (i *Instance) Kind() string { return i.spec.Value().kind }

// Width is the values of one observation or result.
func (i *Instance) Width() int { return i.width }

// Meta is its identity and its times.
func (i *Instance) Meta() record.Meta { return i.meta }

// Incarnation tells it from every other instance of its name.
func (i *Instance) Incarnation() uint64 { return i.meta.Incarnation }

// Ledger is nil unless the estimator learns by ask and tell.
func (i *Instance) Ledger() *ledger.Ledger { return i.ledger }

// Spec returns a copy of the spec, in its canonical form.
func (i *Instance) Spec() *monrov1.Spec {
	spec, err := i.spec.Value().spec.Decode()
	if err != nil {
		panic(err) // New made these bytes
	}
	return spec
}

// Size is the bytes that the instance is charged for: the most that its model can grow to, and what it holds besides.
func (i *Instance) Size() int64 {
	size := int64(overhead + len(i.name) + i.model.Size() + len(i.meta.Unreplayed) + coverage.Size(i.meta.Coverage))
	if i.ledger != nil {
		size += i.ledger.Size(0)
	}
	return size
}

// CheckIncarnation refuses a call that was meant for another incarnation. Nil means any.
func (i *Instance) CheckIncarnation(wanted *uint64) error {
	if wanted != nil && *wanted != i.meta.Incarnation {
		return fault.StaleIncarnation.Errorf("%q has been reset or replaced: its incarnation is %d, not %d", i.name, i.meta.Incarnation, *wanted)
	}
	return nil
}

// IdleSince is when it was last made, fed, reset or imported.
func (i *Instance) IdleSince() int64 { return max(i.meta.Updated, i.meta.Created, i.meta.Imported) }
