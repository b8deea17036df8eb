package server_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"

	"github.com/cespare/xxhash/v2"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine"
)

// The fates of a call in doubt, on one shard.
const doubtKept, doubtLost = "in doubt and kept", "in doubt and lost"

// An actor is one writer, with a model of its estimators. Nobody else writes to
// them, so their order is known and they must match the model bit for bit.
type actor struct {
	id       string
	rng      *rand.Rand
	sequence uint64
	requests int
	// twins have had every call that was planned. series are those of them that get timed batches without a writer.
	twins, series []*twin
	// acknowledged holds a picture of each estimator and template, as the answered calls leave it.
	acknowledged map[string]string
	// latest is the calls that were planned last, and pending those of them without an answer.
	latest, pending []*plannedCall
	events          map[string]int
}

// A plannedCall is a request, with what the model says of its answer and its effect.
type plannedCall struct {
	method         string
	request, reply proto.Message
	// judge is given the call's error, once reply is filled.
	judge func(error) error
	// stages come before the change, in a call that is not atomic on a shard.
	stages []*change
	change
	sent, answers int
}

// A change is whole or absent on each shard.
type change struct {
	// effect holds new pictures of the estimators and templates that it changes.
	effect map[string]string
	// seen marks the shards on which a recovery has shown its effect, which no later one may take back.
	seen [crashShards]bool
}

// A link is an actor's connection to one life of the server.
type link struct {
	ctx  context.Context
	conn *grpc.ClientConn
	disk *crashDisk

	http        http.RoundTripper
	httpAddress string
}

var errNoAnswer = errors.New("the server did not answer")

func (l link) lost(err error) bool {
	return l.disk.dead.Load() || status.Code(err) == codes.Unavailable
}

func newActor(id string, rng *rand.Rand) *actor {
	return &actor{id: id, rng: rng, acknowledged: map[string]string{}, events: map[string]int{}}
}

// work makes calls until the server is gone.
func (a *actor) work(l link) error {
	err := a.settle(l)
	for err == nil {
		a.plan()
		if err = a.send(l); err == nil && slices.ContainsFunc(a.twins, func(w *twin) bool { return w.unnumbered }) {
			err = a.audit(l) // which learns the incarnations
		}
	}
	if errors.Is(err, errNoAnswer) {
		return nil
	}
	return err
}

// settle sends again what is in doubt, after which only one state will do.
func (a *actor) settle(l link) error {
	if err := a.send(l); err != nil {
		return err
	}
	return a.audit(l)
}

// send makes the pending calls: one unary call, or a stream that does not wait for its answers.
func (a *actor) send(l link) error {
	if len(a.pending) == 0 {
		return nil
	}
	ctx, cancel := context.WithCancel(l.ctx)
	defer cancel()
	for _, c := range a.pending {
		c.sent++
	}
	method := "/" + monrov1.EstimatorService_ServiceDesc.ServiceName + "/" + a.pending[0].method
	receive := func(c *plannedCall) error {
		if c.method == lineProtocol {
			return l.writeLines(c.request.(*monrov1.ObserveRequest), c.reply.(*monrov1.ObserveResponse))
		}
		return l.conn.Invoke(ctx, method, c.request, c.reply)
	}
	if strings.Contains(method, "Stream") {
		stream, err := l.conn.NewStream(ctx, &grpc.StreamDesc{ClientStreams: true, ServerStreams: true}, method)
		for i := 0; err == nil && i < len(a.pending); i++ {
			_ = stream.SendMsg(a.pending[i].request) // a failure shows in the answers
		}
		receive = func(c *plannedCall) error {
			if err != nil {
				return err
			}
			return stream.RecvMsg(c.reply)
		}
	}
	for ; len(a.pending) > 0; a.pending = a.pending[1:] {
		c := a.pending[0]
		proto.Reset(c.reply)
		err := receive(c)
		if l.lost(err) {
			return errNoAnswer
		}
		if wrong := c.judge(err); wrong != nil {
			return fmt.Errorf("%s, at attempt %d of %s %.500v, got {%.500v} and the error %v: %w", a.id, c.sent, c.method, c.request, c.reply, err, wrong) //nolint:errorlint // it may be nil
		}
		for _, done := range changesOf(c) {
			maps.Copy(a.acknowledged, done.effect)
			done.effect = nil
		}
		c.answers++
		a.events[c.method]++
	}
	return nil
}

func changesOf(calls ...*plannedCall) (all []*change) {
	for _, c := range calls {
		all = append(append(all, c.stages...), &c.change)
	}
	return all
}

// audit checks that each shard has all that was acknowledged, and then the pending
// calls up to some point, each of them whole.
func (a *actor) audit(l link) error {
	got, err := a.look(l)
	if l.lost(err) {
		return errNoAnswer
	} else if err != nil {
		return err
	}
	for shard := range crashShards {
		if err := a.auditShard(shard, got); err != nil {
			return err
		}
	}
	return nil
}

func (a *actor) auditShard(shard int, got map[string]string) error {
	want, pending := picturesOn(shard, a.acknowledged), changesOf(a.pending...)
	got = picturesOn(shard, got)
	for len(pending) > 0 && (pending[0].seen[shard] || !samePictures(got, want)) {
		maps.Copy(want, picturesOn(shard, pending[0].effect))
		pending[0].seen[shard], pending = true, pending[1:]
	}
	if !samePictures(got, want) {
		report := fmt.Sprintf("shard %d matches no point in the %d calls of %s that are in doubt", shard, len(a.pending), a.id)
		for _, name := range slices.Sorted(maps.Keys(want)) {
			if got[name] != want[name] || got[name] != a.acknowledged[name] {
				report += fmt.Sprintf("\n%s\n  is            %s\n  acknowledged  %s\n  with all      %s", name, got[name], a.acknowledged[name], want[name])
			}
		}
		return errors.New(report)
	}
	for _, c := range changesOf(a.pending...) {
		if len(picturesOn(shard, c.effect)) > 0 {
			a.events[map[bool]string{true: doubtKept, false: doubtLost}[c.seen[shard]]]++
		}
	}
	return nil
}

func crashShardOf(name string) int {
	if strings.HasPrefix(name, templateMark) {
		return engine.TemplateShard
	}
	return int(xxhash.Sum64String(name) % crashShards)
}

func picturesOn(shard int, pictures map[string]string) map[string]string {
	pictures = maps.Clone(pictures)
	maps.DeleteFunc(pictures, func(name, _ string) bool { return crashShardOf(name) != shard })
	return pictures
}

// samePictures takes a name that is missing for one that does not exist.
func samePictures(got, want map[string]string) bool {
	for _, names := range []map[string]string{got, want} {
		for name := range names {
			if got[name] != want[name] {
				return false
			}
		}
	}
	return true
}

// look returns the server's pictures of the actor's estimators and templates.
func (a *actor) look(l link) (map[string]string, error) {
	rpc := monrov1.NewEstimatorServiceClient(l.conn)
	estimators, err := rpc.ListEstimators(l.ctx, &monrov1.ListEstimatorsRequest{Prefix: a.id + "/"})
	estimates, later := rpc.ListEstimates(l.ctx, &monrov1.ListEstimatesRequest{Prefix: a.id + "/"})
	if err = cmp.Or(err, later); err != nil {
		return nil, err
	}
	pictures := map[string]string{}
	for i, e := range estimators.GetEstimators() {
		pictures[e.GetName()] = pictureOf(e, estimates.GetEstimates()[i])
		at := slices.IndexFunc(a.twins, func(w *twin) bool { return w.name == e.GetName() })
		if at < 0 || len(a.pending) > 0 {
			continue
		}
		w := a.twins[at]
		if w.unnumbered {
			w.incarnation, w.unnumbered = e.GetIncarnation(), false
		}
		if e.GetIncarnation() != w.incarnation || w.incarnation <= w.former {
			return nil, fmt.Errorf("%s has the incarnation %d; want %d, and one above %d", w.name, e.GetIncarnation(), w.incarnation, w.former)
		}
	}
	return pictures, a.lookAtTemplates(l, estimators.GetEstimators(), pictures)
}
