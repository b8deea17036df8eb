package instance

import (
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/monro/monro/estimator"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// Describe returns the spec and the identity.
func (i *Instance) Describe() *monrov1.Estimator {
	described := &monrov1.Estimator{
		Name:        i.name,
		Spec:        i.Spec(),
		Incarnation: i.meta.Incarnation,
		Width:       uint32(i.width),
		Template:    i.meta.Template,
	}
	if i.meta.Incarnation != 0 { // a dry run has created nothing
		described.CreateTime = timestamp(i.meta.Created)
	}
	if advisor, ok := i.model.(estimator.Advisor); ok {
		described.Warnings = notices(advisor.Warnings())
	}
	if freezer, ok := i.model.(estimator.Freezer); ok {
		described.Frozen = freezer.Frozen()
	}
	return described
}

var statuses = map[estimator.Status]monrov1.Status{
	estimator.Empty:      monrov1.Status_STATUS_EMPTY,
	estimator.WarmingUp:  monrov1.Status_STATUS_WARMING_UP,
	estimator.Ready:      monrov1.Status_STATUS_READY,
	estimator.Unreliable: monrov1.Status_STATUS_UNRELIABLE,
	estimator.Diverged:   monrov1.Status_STATUS_DIVERGED,
}

// present puts one of the model's estimates in the API's terms.
func (i *Instance) present(estimate estimator.Estimate) *monrov1.Estimate {
	result := &monrov1.Estimate{
		Name:        i.name,
		Kind:        i.Kind(),
		Incarnation: i.meta.Incarnation,
		Count:       estimate.Count,
		Status:      statuses[estimate.Status],
		Phase:       estimate.Phase,
		Components:  make([]*monrov1.Component, len(estimate.Components)),
		Notices:     notices(estimate.Notices),
		Figures:     estimate.Figures,
	}
	for n, c := range estimate.Components {
		result.Components[n] = &monrov1.Component{Label: c.Label, Value: c.Value, Last: c.Last, Lower: c.Lower, Upper: c.Upper, Figures: c.Figures}
	}
	if estimate.Count > 0 {
		result.UpdateTime = timestamp(i.meta.Updated)
	}
	if i.ledger != nil {
		result.OpenTrials = new(uint32(i.ledger.OpenCount()))
	}
	if i.meta.HasMeasured {
		result.ObservationTime = timestamp(i.meta.Measured)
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
