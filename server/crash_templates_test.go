package server_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"
	"google.golang.org/protobuf/types/known/emptypb"

	"github.com/monro/monro/estimator"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/fault"
)

const (
	familySize = 3
	// templateMark begins the keys of templates' pictures. No name has a tab.
	templateMark = "template\t"
)

// A family is the model of one pattern, which some of an actor's names match.
type family struct {
	pattern  string
	examples []string
	// settings are nil while there is no template. Otherwise sample is a new estimator of its spec.
	settings *monrov1.Template
	sample   twin
}

// adoptFamily gives the actor some names in a group, whose specs are among the examples.
func (a *actor) adoptFamily(group string, examples []string) []*twin {
	f := &family{pattern: a.id + "/" + group + "/*", examples: examples}
	for i := range familySize {
		a.twins = append(a.twins, &twin{name: fmt.Sprint(a.id, "/", group, "/", i), family: f, life: life{example: oneOf(a.rng, examples)}})
	}
	return a.twins[len(a.twins)-familySize:]
}

func oneOf[T any](rng *rand.Rand, all []T) T { return all[rng.IntN(len(all))] }

func (f *family) hasTemplate() bool { return f != nil && f.settings != nil }

// pictureOfTemplate is empty for nil. It leaves out the count, which no one shard decides.
func pictureOfTemplate(t *monrov1.Template) string {
	if t == nil {
		return ""
	}
	return fmt.Sprint("cap ", t.GetMaxEstimators(), ", expiry ", t.GetIdleExpiry().AsDuration(), " ", t.GetSpec())
}

func (a *actor) madeBy(f *family) (count uint32) {
	for _, w := range a.twins {
		if w.exists() && w.madeBy == f.pattern {
			count++
		}
	}
	return count
}

// mayMake reports whether there is a template, with room under its cap.
func (a *actor) mayMake(f *family) bool {
	return f.hasTemplate() && (f.settings.GetMaxEstimators() == 0 || a.madeBy(f) < f.settings.GetMaxEstimators())
}

// instantiate begins the life that a template gives a name.
func (a *actor) instantiate(w *twin, by string) {
	w.example = w.family.sample.example
	w.begin()
	w.madeBy, w.former, w.unnumbered = w.family.pattern, w.incarnation, true
	a.events["made by a template, for "+by]++
}

// putTemplate creates one, or gives it a new cap and expiry.
func (a *actor) putTemplate(f *family) {
	if !f.hasTemplate() {
		f.sample.example = oneOf(a.rng, f.examples)
		f.sample.begin()
	}
	settings := &monrov1.Template{Spec: f.sample.spec, MaxEstimators: a.rng.Uint32N(familySize)}
	if days := a.rng.IntN(3); days > 0 { // longer than any history
		settings.IdleExpiry = durationpb.New(time.Duration(days) * 24 * time.Hour)
	}
	f.settings = settings
	request := &monrov1.CreateTemplateRequest{Pattern: f.pattern, Spec: settings.GetSpec(), MaxEstimators: settings.GetMaxEstimators(), IdleExpiry: settings.GetIdleExpiry()}
	reply, picture, made := &monrov1.Template{}, pictureOfTemplate(settings), a.madeBy(f)
	c := a.add("CreateTemplate", request, reply)
	c.effect[templateMark+f.pattern] = picture
	c.judge = func(err error) error {
		return errors.Join(err, demand(pictureOfTemplate(reply) == picture && reply.GetEstimatorCount() == made, "%s, with %d estimators", picture, made))
	}
}

func (a *actor) deleteTemplate(f *family) {
	f.settings = nil
	c := a.add("DeleteTemplate", &monrov1.DeleteTemplateRequest{Pattern: f.pattern}, &emptypb.Empty{})
	c.effect[templateMark+f.pattern] = ""
	c.judge = func(err error) error {
		return demand(err == nil && c.answers == 0 || status.Code(err) == codes.NotFound && c.sent > 1, "it deleted once")
	}
}

func (a *actor) editTemplate(f *family) {
	if f.hasTemplate() && a.rng.IntN(2) == 0 {
		a.deleteTemplate(f)
	} else {
		a.putTemplate(f)
	}
}

// summon plans a call for a name that does not exist, of the kind that its template suits.
func (a *actor) summon(w *twin) {
	f := w.family
	_, isFilter := f.sample.model.(estimator.Filter)
	_, isExperiment := f.sample.model.(estimator.Experiment)
	switch room := a.mayMake(f); {
	case slices.Contains(a.series, w) && room:
		a.instantiate(w, "a timed batch")
		a.sendSeries(w)
	case isFilter && room:
		a.instantiate(w, "a filter call")
		a.batches("Filter", func(method string, acknowledged uint64) { a.filter(w, method, acknowledged) })
	case isFilter:
		a.addPastCap("Filter", &monrov1.FilterRequest{Name: w.name, Inputs: normals(a.rng, w.width()-1), Targets: normals(a.rng, 1)}, &monrov1.FilterResponse{})
	case isExperiment && room:
		// The estimator is made in one step and asked in another, and a commit may come between them.
		a.instantiate(w, "an ask")
		made := changeOf(w)
		a.ask(w).stages = []*change{made}
	case isExperiment:
		a.addPastCap("Ask", &monrov1.AskRequest{Name: w.name}, &monrov1.AskResponse{})
	default:
		a.batches("Observe", a.observe)
	}
}

func (a *actor) addPastCap(method string, request, reply proto.Message) {
	a.events["refused by a cap"]++
	a.add(method, request, reply).judge = func(err error) error { return demandRefusal(err, fault.LimitExceeded) }
}

func demandRefusal(err error, reason fault.Reason) error {
	known := fault.Parse(err)
	return demand(known != nil && fault.ReasonOf(known) == reason, "the refusal %v", reason.API())
}

// instantiateObserved lets templates make the names of a batch, and returns those that are to stay in it, and those made.
// It takes out a name that would compete with another for a cap's last place, since either might get it.
func (a *actor) instantiateObserved(twins []*twin) (kept, made []*twin) {
	for _, w := range twins {
		if !w.exists() && w.family.hasTemplate() {
			switch _, observes := w.family.sample.model.(estimator.Observer); {
			case !observes:
			case len(kept) > 0 && a.rng.IntN(4) > 0:
				continue // or few would be left for other calls to make
			case a.mayMake(w.family):
				a.instantiate(w, "observations")
				made = append(made, w)
			case slices.ContainsFunc(made, func(rival *twin) bool { return rival.family == w.family }):
				continue
			default:
				a.events["refused by a cap"]++
			}
		}
		kept = append(kept, w)
	}
	return kept, made
}

// lookAtTemplates adds the pictures of the actor's templates, whose counts must agree with its estimators.
func (a *actor) lookAtTemplates(l link, estimators []*monrov1.Estimator, pictures map[string]string) error {
	request := &monrov1.ListTemplatesRequest{Target: &monrov1.ListTemplatesRequest_Prefix{Prefix: a.id + "/"}}
	listed, err := monrov1.NewEstimatorServiceClient(l.conn).ListTemplates(l.ctx, request)
	made := map[string]uint32{}
	for _, e := range estimators {
		made[e.GetTemplate()]++
	}
	for _, t := range listed.GetTemplates() {
		if pictures[templateMark+t.GetPattern()] = pictureOfTemplate(t); t.GetEstimatorCount() != made[t.GetPattern()] {
			return fmt.Errorf("the template %s counts %d estimators, but has %d", t.GetPattern(), t.GetEstimatorCount(), made[t.GetPattern()])
		}
	}
	return err
}
