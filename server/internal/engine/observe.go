package engine

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/cespare/xxhash/v2"
	"google.golang.org/protobuf/proto"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/fault"
)

// maxDetailBytes keeps an error's detail within the 8 KiB that gRPC clients allow for headers.
const maxDetailBytes = 3000

// cachedEntries is about as many as each shard can have in the processor's cache.
const cachedEntries = 64

// A Stream takes one sender's batches in order. The sender need not wait for one
// to be durable before the next, but must stop at the first retryable error.
type Stream struct {
	engine *Engine
	// A shard loaded after this epoch may have lost a batch whose failure is not yet known.
	epoch uint64
}

// NewStream begins a stream.
func (e *Engine) NewStream() Stream { return Stream{e, e.epoch.Load()} }

// An Answer is what became of a batch that may not be durable yet.
type Answer[Response any] struct {
	response Response
	rounds   rounds
}

// Wait returns the acknowledgement, once it is true.
func (a Answer[Response]) Wait(ctx context.Context) (Response, error) {
	return a.response, a.rounds.wait(ctx)
}

// With returns an answer that waits as a does, and then gives another response.
func (a Answer[Response]) With(response Response) Answer[Response] {
	return Answer[Response]{response, a.rounds}
}

type observeAnswer = Answer[*monrov1.ObserveResponse]

// Observe counts one batch. It is an error if every observation is refused.
func (e *Engine) Observe(ctx context.Context, req *monrov1.ObserveRequest) (*monrov1.ObserveResponse, error) {
	answer, err := e.NewStream().Submit(ctx, req)
	if err != nil {
		return nil, err
	}
	response, err := answer.Wait(ctx)
	if err != nil || response.GetAccepted() > 0 {
		return response, err
	}
	first := response.GetRefusals()[0]
	message := first.GetMessage()
	if response.GetRefused() > first.GetCount() {
		message = fmt.Sprintf("all %d observations were refused; the first: %s", response.GetRefused(), message)
	}
	response.Refusals = fitDetail(response.GetRefusals())
	return nil, &fault.Error{Reason: fault.Reason(first.GetReason()), Message: message, Detail: response}
}

// fitDetail returns as many items as an error can carry.
func fitDetail[T proto.Message](items []T) []T {
	size := 0
	for i, item := range items {
		if size += proto.Size(item); size > maxDetailBytes {
			return items[:i]
		}
	}
	return items
}

// Submit applies a batch in memory. After an error that is not retryable,
// nothing has changed. It keeps none of the request's columns.
func (st Stream) Submit(ctx context.Context, req *monrov1.ObserveRequest) (Answer[*monrov1.ObserveResponse], error) {
	e := st.engine
	stamp, err := stampOf(req)
	if err != nil {
		return observeAnswer{}, err
	}
	if err := e.admit(ctx); err != nil {
		return observeAnswer{}, err
	}
	b, err := e.split(req)
	if err != nil {
		return observeAnswer{}, err
	}
	defer b.free()
	if stamp.writer != "" {
		stamp.hash = b.hash()
		turn := &e.stripes[xxhash.Sum64String(stamp.writer)%writerStripes]
		turn.Lock()
		defer turn.Unlock()
	}
	in := ingest{batch: b, stamp: stamp, now: e.config.Now()}
	in.response = &monrov1.ObserveResponse{Sequence: stamp.sequence, Duplicate: true}
	if err := in.run(st.epoch); err != nil {
		return observeAnswer{}, err
	}
	slices.SortFunc(in.response.Refusals, func(a, b *monrov1.Refusal) int { return cmp.Compare(a.GetIndex(), b.GetIndex()) })
	in.response.Refusals = in.response.Refusals[:min(len(in.response.Refusals), maxRefusals)]
	return in.observeAnswer, nil
}

// An ingest is one batch on its way through the shards.
type ingest struct {
	*batch
	observeAnswer
	stamp stamp
	now   time.Time
	// touched keeps the compiler from dropping the reads of warm.
	touched int
}

// run visits each shard twice: first to learn whether any objects, then to apply.
func (in *ingest) run(epoch uint64) error {
	for i := range in.parts {
		p := &in.parts[i]
		if p.shard.epoch > epoch {
			return errReloading
		}
		if err := p.shard.locked(func(*shard) error { return in.resolve(p) }); err != nil {
			return err
		}
	}
	// A repeat gets its first answer even if its estimators have changed since.
	if !in.response.Duplicate {
		if err := in.layOut(); err != nil {
			return err
		}
	}
	for i := range in.parts {
		p := &in.parts[i]
		if err := p.shard.locked(func(*shard) error { return in.apply(p) }); err != nil {
			return err
		}
	}
	return nil
}

func (in *ingest) resolve(p *part) error {
	answered, err := p.shard.recall(in.stamp, in.now)
	in.response.Duplicate = in.response.Duplicate && answered != nil
	entries := &p.shard.entries
	if entries.count > cachedEntries {
		in.warm(p)
	}
	for i := p.first; i >= 0; i = in.runs[i].next {
		r := &in.runs[i]
		if r.entry = entries.find(r.hash, in.Names[i]); r.entry == nil {
			r.template = p.shard.engine.templateFor(in.Names[i])
		}
	}
	return err
}

// warm reads ahead what the part's observations will touch, a level at a time. No read
// in a loop depends on another, so the processor waits for them all at once.
func (in *ingest) warm(p *part) {
	for i := p.first; i >= 0; i = in.runs[i].next {
		in.runs[i].entry = p.shard.entries.first(in.runs[i].hash)
	}
	for i := p.first; i >= 0; i = in.runs[i].next {
		if e := in.runs[i].entry; e != nil {
			in.touched += e.width + e.savedBytes
		}
	}
	for i := p.first; i >= 0; i = in.runs[i].next {
		if e := in.runs[i].entry; e != nil && e.observer != nil {
			in.touched += int(e.name[0]) + e.observer.Width()
		}
	}
}

func (in *ingest) apply(p *part) error {
	s := p.shard
	answered, err := s.recall(in.stamp, in.now)
	switch {
	case err != nil:
		return err
	case answered == nil && in.response.Duplicate:
		return fault.SequencePassed.Errorf("writer %q was released while its batch %d was being sent again", in.stamp.writer, in.stamp.sequence)
	case answered == nil:
		answered = &receipt{}
		for i := p.first; i >= 0; i = in.runs[i].next {
			in.applyRun(s, i, answered)
		}
		s.remember(in.stamp, answered, in.now)
		s.engine.counters.accepted.Add(uint64(answered.accepted))
	default:
		s.engine.counters.duplicate.Add(uint64(answered.accepted))
	}
	in.rounds.follow(s)
	in.response.Accepted += answered.accepted
	in.response.Refused += answered.refused
	for _, r := range answered.refusals {
		in.response.Refusals = append(in.response.Refusals, &monrov1.Refusal{Name: r.name, Index: r.index, Count: r.count, Reason: r.reason.API(), Message: r.message})
	}
	return nil
}

func (in *ingest) applyRun(s *shard, i int, result *receipt) {
	r, name := &in.runs[i], in.Names[i]
	if r.count == 0 {
		return
	}
	e := r.entry
	if e == nil || e.gone {
		if err := s.instantiateFor(name, func(t *template) bool { return t.observed && int(t.GetWidth()) == r.width }); err != nil {
			s.refuse(result, name, r.index, r.count, err)
			return
		}
		e = s.entries.get(name)
	}
	if err := checkObserver(e, name, r.width); err != nil {
		s.refuse(result, name, r.index, r.count, err)
		return
	}
	arrival := in.now.UnixNano()
	for done := 0; done < r.count; {
		count, values := r.count-done, in.Values[r.offset+done*r.width:]
		var times []int64
		if len(in.Times) > 0 {
			times = in.Times[r.index+done : r.index+r.count]
		}
		if in.OnlyNewer && times != nil {
			if count = e.newer(times); count == 0 {
				s.refuse(result, name, r.index+done, 1, errNotNewer)
				done++
				continue
			}
		}
		counted, err := s.observe(e, count, values, times, arrival)
		if counted > 0 {
			s.counted(e, counted, values[:counted*r.width], times[:min(counted, len(times))], arrival)
			result.accepted += uint32(counted)
		}
		if done += counted; err != nil {
			refused := 1
			if err = s.survive(e, err); e.quarantine != nil {
				refused = r.count - done
			}
			s.refuse(result, name, r.index+done, refused, err)
			done += refused
		}
	}
}

var errNotNewer = fault.NotNewer.Errorf("its time is not later than the latest that the estimator has counted")

// newer is how many times, from the first on, are each later than all before them.
func (e *entry) newer(times []int64) int {
	latest, known := e.measured, e.hasMeasured
	for i, at := range times {
		if known && at <= latest {
			return i
		}
		latest, known = at, true
	}
	return len(times)
}

func checkObserver(e *entry, name string, width int) error {
	switch {
	case e == nil:
		return cmp.Or(checkName(name), notFound(name))
	case e.observer == nil:
		return fault.WrongKind.Errorf("%q is a %s, which learns by ask and tell, not by observing", name, e.kind())
	case e.width != width:
		return fault.WrongWidth.Errorf("an observation of %q is %d values, not %d", name, e.width, width)
	}
	return e.checkQuarantine()
}

// refuse adds observations to the refusals, as part of the one before if it can.
func (s *shard) refuse(r *receipt, name string, index, count int, cause error) {
	r.refused += uint32(count)
	name, reason := clip(name), fault.ReasonOf(cause)
	s.engine.counters.refused[reason].Add(uint64(count))
	if n := len(r.refusals); n > 0 {
		if last := &r.refusals[n-1]; last.name == name && last.reason == reason && int(last.index+last.count) == index {
			last.count += uint32(count)
			return
		}
	}
	if len(r.refusals) < maxRefusals {
		r.refusals = append(r.refusals, refusal{strings.Clone(name), uint32(index), uint32(count), reason, cause.Error()})
	}
}
