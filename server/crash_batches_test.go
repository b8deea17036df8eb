package server_test

import (
	"errors"
	"math"
	"slices"
	"time"

	"github.com/monro/monro/estimator"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// batches plans one batch for a unary method, or several for its stream.
func (a *actor) batches(method string, plan func(method string, acknowledged uint64)) {
	acknowledged, count := a.sequence, 1
	if a.rng.IntN(2) == 0 {
		method, count = "Stream"+method, 1+a.rng.IntN(8)
	}
	for range count {
		a.sequence += 1 + a.rng.Uint64N(2)
		plan(method, acknowledged)
	}
}

// runLength is mostly short, which goes to the journal. A long run brings on a
// checkpoint, or spans blocks of the disk, so that a power cut can tear it.
func (a *actor) runLength() int {
	if a.rng.IntN(25) == 0 {
		return 1 + a.rng.IntN(400)
	}
	return 1 + a.rng.IntN(4)
}

// observe plans a batch for any names, some of which are deleted or take no observations.
func (a *actor) observe(method string, acknowledged uint64) {
	request := &monrov1.ObserveRequest{Writer: a.id, Sequence: a.sequence, Acknowledged: acknowledged}
	twins := make([]*twin, 1+a.rng.IntN(6))
	for i := range twins {
		twins[i] = a.twins[a.rng.IntN(len(a.twins))]
	}
	twins, changed := a.instantiateObserved(twins)
	timed := a.rng.IntN(4) == 0 || slices.ContainsFunc(twins, (*twin).needsTimes)
	var accepted, refused uint32
	for _, w := range twins {
		count, before := a.runLength(), accepted
		request.Names, request.Counts, request.Widths = append(request.Names, w.name), append(request.Counts, uint32(count)), append(request.Widths, uint32(w.width()))
		for range count {
			values, at := w.observation(a.rng), estimator.Time{}
			if a.rng.IntN(50) == 0 {
				values[0] = math.NaN()
			}
			if request.Values = append(request.Values, values...); timed {
				w.clock += 1 + a.rng.Int64N(int64(time.Minute))
				request.Times, at = append(request.Times, w.clock), estimator.Time{UnixNano: w.clock, Measured: true}
			}
			if w.observe(values, at) {
				accepted++
			} else {
				refused++
			}
		}
		if accepted > before {
			changed = append(changed, w)
		}
	}
	a.events["observations accepted"] += int(accepted)
	a.events["observations refused"] += int(refused)

	reply := &monrov1.ObserveResponse{}
	c := a.add(method, request, reply, changed...)
	c.judge = func(err error) error {
		if accepted == 0 && method == "Observe" {
			return demand(err != nil, "a refusal")
		}
		return errors.Join(err,
			demand(reply.GetSequence() == request.GetSequence(), "the answer to %d", request.GetSequence()),
			demand(reply.GetAccepted() == accepted && reply.GetRefused() == refused, "%d accepted and %d refused", accepted, refused),
			demand(reply.GetDuplicate() && c.sent > 1 || !reply.GetDuplicate() && c.answers == 0, "repeats, and only they, marked as duplicates"))
	}
}

func (a *actor) filter(w *twin, method string, acknowledged uint64) {
	samples := a.runLength()
	request := &monrov1.FilterRequest{
		Name: w.name, Inputs: normals(a.rng, samples*(w.width()-1)), Targets: normals(a.rng, samples),
		Writer: a.id, Sequence: a.sequence, Acknowledged: acknowledged,
	}
	filtered := give(w, func(model estimator.Filter) outcome[[]float64] {
		return outcomeOf(model.Filter(request.GetInputs(), request.GetTargets()))
	})
	reply := &monrov1.FilterResponse{}
	a.add(method, request, reply, w).judge = func(err error) error {
		return errors.Join(err, filtered.err, demand(slices.Equal(reply.GetOutputs(), filtered.value), "the outputs %.4v", filtered.value))
	}
}
