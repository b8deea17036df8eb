package server_test

import (
	"errors"
	"fmt"
	"slices"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/emptypb"

	"github.com/monro/monro/estimator"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/kinds"
)

// plan chooses the next calls, and gives them to the model. It depends on the seed alone.
func (a *actor) plan() {
	if len(a.latest) > 0 && a.rng.IntN(8) == 0 {
		a.pending = a.latest // as if the answers had been lost
		a.events["resent after its answer"] += len(a.latest)
		return
	}
	a.latest = nil
	w := a.twins[a.rng.IntN(len(a.twins))]
	_, isFilter := w.model.(estimator.Filter)
	_, isExperiment := w.model.(estimator.Experiment)
	isSeries := slices.Contains(a.series, w)
	switch dice, rare := a.rng.IntN(100), a.rng.IntN(100); {
	case w.family != nil && (rare < 6 || !w.family.hasTemplate() && rare < 50):
		a.editTemplate(w.family)
	case w.backup != nil && (rare >= 97 || !w.exists() && rare >= 80):
		a.importBackups(w)
	case !w.exists() && w.family.hasTemplate() && dice < 90:
		a.summon(w)
	case !w.exists():
		a.create(w)
	case rare >= 92:
		a.export(w)
	case w.family != nil && !isSeries && rare < 40: // so that templates have more to make
		a.delete(w)
	case dice < 2:
		a.reset(w)
	case dice < 4:
		a.delete(w)
	case dice < 6 && w.former != 0:
		a.deleteLate(w)
	case dice < 7:
		a.release()
	case isSeries && dice < 90:
		a.sendSeries(w)
	case isFilter && dice < 20:
		a.freeze(w)
	case isFilter && dice < 70:
		a.batches("Filter", func(method string, acknowledged uint64) { a.filter(w, method, acknowledged) })
	case isExperiment && len(w.open) > a.rng.IntN(3):
		a.tell(w)
	case isExperiment:
		a.ask(w)
	default:
		a.batches("Observe", a.observe)
	}
	a.pending = a.latest
}

// add plans a call that the model has had already, and that has changed the given twins.
func (a *actor) add(method string, request, reply proto.Message, changed ...*twin) *plannedCall {
	c := &plannedCall{
		method: method, request: request, reply: reply, change: *changeOf(changed...),
		judge: func(err error) error { return err },
	}
	a.latest = append(a.latest, c)
	return c
}

func changeOf(twins ...*twin) *change {
	c := &change{effect: map[string]string{}}
	for _, w := range twins {
		c.effect[w.name] = w.picture()
	}
	return c
}

func demand(holds bool, format string, args ...any) error {
	if holds {
		return nil
	}
	return fmt.Errorf("want "+format, args...)
}

// addBirth plans a call that begins a life. Its repeats must not begin another.
func (a *actor) addBirth(w *twin, madeBy, method string, request proto.Message) {
	w.begin()
	w.former, w.madeBy = w.incarnation, madeBy
	reply := &monrov1.Estimator{}
	c := a.add(method, request, reply, w)
	c.judge = func(err error) error {
		if c.answers == 0 {
			w.incarnation = reply.GetIncarnation()
		}
		return errors.Join(err, demand(reply.GetIncarnation() == w.incarnation && w.incarnation > w.former, "one incarnation, above %d", w.former))
	}
}

func (a *actor) create(w *twin) {
	if w.family != nil {
		w.example = oneOf(a.rng, w.family.examples)
	} else if w.incarnation != 0 {
		w.example = oneOf(a.rng, kinds.Examples())
	}
	request := &monrov1.CreateEstimatorRequest{Name: w.name}
	a.addBirth(w, "", "CreateEstimator", request)
	request.Spec = w.spec
}

func (a *actor) reset(w *twin) {
	a.addBirth(w, w.madeBy, "ResetEstimator", &monrov1.ResetEstimatorRequest{Name: w.name, Incarnation: new(w.incarnation)})
}

func (a *actor) delete(w *twin) {
	w.model = nil
	c := a.add("DeleteEstimator", &monrov1.DeleteEstimatorRequest{Name: w.name, Incarnation: new(w.incarnation)}, &emptypb.Empty{}, w)
	c.judge = func(err error) error {
		return demand(err == nil && c.answers == 0 || status.Code(err) == codes.NotFound && c.sent > 1, "it deleted once")
	}
}

// deleteLate is a delete that was meant for an earlier life of the name.
func (a *actor) deleteLate(w *twin) {
	c := a.add("DeleteEstimator", &monrov1.DeleteEstimatorRequest{Name: w.name, Incarnation: new(w.former)}, &emptypb.Empty{})
	c.judge = func(err error) error { return demand(err != nil, "a refusal") }
}

// release starts again at sequence 1, which works only if every shard has forgotten the writer for good.
func (a *actor) release() {
	a.sequence = 0
	a.add("ReleaseWriter", &monrov1.ReleaseWriterRequest{Writer: a.id}, &emptypb.Empty{})
}

func (a *actor) freeze(w *twin) {
	frozen := a.rng.IntN(3) == 0
	_ = give(w, func(model estimator.Freezer) error {
		model.SetFrozen(frozen)
		return nil
	})
	if frozen {
		a.add("FreezeEstimator", &monrov1.FreezeEstimatorRequest{Name: w.name}, &monrov1.Estimator{}, w)
	} else {
		a.add("ResumeEstimator", &monrov1.ResumeEstimatorRequest{Name: w.name}, &monrov1.Estimator{}, w)
	}
}

func (a *actor) ask(w *twin) *plannedCall {
	a.requests++
	request := &monrov1.AskRequest{Name: w.name, Count: 1 + a.rng.Uint32N(3), RequestId: fmt.Sprint(a.requests)}
	var opened []*twinTrial
	for range request.GetCount() {
		if asked := give(w, func(model estimator.Experiment) outcome[estimator.Trial] { return outcomeOf(model.Ask()) }); asked.err == nil {
			opened = append(opened, &twinTrial{Trial: asked.value})
		}
	}
	w.open = append(w.open, opened...)
	reply := &monrov1.AskResponse{}
	c := a.add("Ask", request, reply, w)
	c.judge = func(error) error {
		if len(reply.GetTrials()) != len(opened) {
			return fmt.Errorf("want %d trials", len(opened))
		}
		for i, got := range reply.GetTrials() {
			if want := opened[i]; !slices.Equal(got.GetPoint(), want.Point) || want.serverID != "" && want.serverID != got.GetId() {
				return fmt.Errorf("want the trial %v", *want)
			}
			opened[i].serverID = got.GetId()
		}
		return nil
	}
	return c
}

func (a *actor) tell(w *twin) {
	at := a.rng.IntN(len(w.open))
	trial := w.open[at]
	result, first, again := &monrov1.Result{Id: trial.serverID}, monrov1.Outcome_OUTCOME_COUNTED, monrov1.Outcome_OUTCOME_DUPLICATE
	var refusal error
	switch a.rng.IntN(10) {
	case 0:
		result.Failed, refusal = true, give(w, func(model estimator.Experiment) error { return model.Fail(trial.ID) })
	case 1:
		result.Abandoned, refusal = true, give(w, func(model estimator.Experiment) error { return model.Abandon(trial.ID) })
		first, again = monrov1.Outcome_OUTCOME_ABANDONED, monrov1.Outcome_OUTCOME_ABANDONED
	default:
		result.Values = normals(a.rng, w.width())
		for i := range result.Values {
			result.Values[i] += trial.Point[i]
		}
		refusal = give(w, func(model estimator.Experiment) error { return model.Tell(trial.ID, result.GetValues()) })
	}
	if refusal == nil {
		w.open = slices.Delete(w.open, at, at+1)
	}
	reply := &monrov1.TellResponse{}
	c := a.add("Tell", &monrov1.TellRequest{Name: w.name, Results: []*monrov1.Result{result}}, reply, w)
	c.judge = func(err error) error {
		if err != nil || refusal != nil {
			return demand(err != nil && refusal != nil, "the error %v", refusal)
		}
		got := reply.GetOutcomes()[0].GetOutcome()
		return demand(got == first && c.answers == 0 || got == again && c.sent > 1, "%v once, and then %v", first, again)
	}
}
