package engine

import (
	"cmp"
	"context"
	"errors"
	"time"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/commit"
	"github.com/monro/monro/server/internal/engine/dedup"
	"github.com/monro/monro/server/internal/engine/record"
	"github.com/monro/monro/server/internal/engine/template"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/naming"
)

// cachedEntries is about as many as each shard can have in the processor's cache.
const cachedEntries = 64

// An ingest is one batch on its way through the shards.
type ingest struct {
	*batch
	response *monrov1.ObserveResponse
	pending  commit.Pending
	id       dedup.BatchID
	places   []uint32
	now      time.Time
	// capped are the unknown names whose templates have caps.
	capped []string
	// touched keeps the compiler from dropping the reads of warm.
	touched int
}

func (e *Engine) newIngest(part Part) (ingest, error) {
	id, err := identify(part)
	if err != nil {
		return ingest{}, err
	}
	if part.Hash != nil {
		id.Hash = *part.Hash
	} else if id.Writer != "" {
		id.Hash = record.HashBatch(part.ObserveRequest)
	}
	in := ingest{batch: e.split(part.ObserveRequest), id: id, places: part.Places, now: e.config.Now()}
	in.response = &monrov1.ObserveResponse{Sequence: id.Sequence, Duplicate: true}
	return in, nil
}

// run visits each shard twice: first to learn whether any objects, then to apply.
func (in *ingest) run(ctx context.Context, st Stream) error {
	if err := in.resolveAll(st.epoch); err != nil {
		return err
	}
	// A repeat gets its first answer even if its estimators have changed since.
	if !in.response.Duplicate {
		if len(in.Counts) == 0 && len(in.Values) == 0 {
			return errReloading // a survey took the part for a repeat, but the original's commit has failed since
		}
		if err := in.layOut(); err != nil {
			return err
		}
		done, err := st.engine.reserve(ctx, in.capped)
		if err != nil {
			return err
		}
		defer done()
	}
	for i := range in.parts {
		p := &in.parts[i]
		if err := p.shard.locked(func(*shard) error { return in.apply(p) }); errors.Is(err, errNotHere) {
			return errReloading // which, unlike that, does not say that nothing was done
		} else if err != nil {
			return err
		}
	}
	return nil
}

func (in *ingest) resolveAll(epoch uint64) error {
	for i := range in.parts {
		p := &in.parts[i]
		if p.shard.epoch > epoch {
			return p.shard.engine.errStaleStream()
		}
		if err := p.shard.locked(func(*shard) error { return in.resolve(p) }); err != nil {
			return err
		}
	}
	return nil
}

// errStaleStream refuses a batch, untouched, on a shard that has been loaded since its stream began.
func (e *Engine) errStaleStream() error {
	if e.config.Cluster != nil {
		return errNotHere
	}
	return errReloading
}

func (in *ingest) resolve(p *part) error {
	answered, err := p.shard.writers.Lookup(in.id, in.now)
	in.response.Duplicate = in.response.Duplicate && answered != nil
	entries := &p.shard.entries
	if entries.count > cachedEntries {
		in.warm(p)
	}
	for i := p.first; i >= 0; i = in.runs[i].next {
		r := &in.runs[i]
		if r.entry = entries.find(r.hash, in.Names[i]); r.entry != nil {
			r.Width = r.entry.Width()
		} else if t := p.shard.engine.templates.Current().Match(in.Names[i]); t != nil {
			if r.Width = int(t.Settings().GetWidth()); t.Capped() {
				in.capped = append(in.capped, in.Names[i])
			}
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
			in.touched += e.history.Room() + e.Width() + int(e.Incarnation())
		}
	}
	for i := p.first; i >= 0; i = in.runs[i].next {
		if e := in.runs[i].entry; e != nil {
			in.touched += e.Prefetch()
		}
	}
}

func (in *ingest) apply(p *part) error {
	s := p.shard
	answered, err := s.writers.Lookup(in.id, in.now)
	switch {
	case err != nil:
		return err
	case answered == nil && in.response.Duplicate:
		return fault.SequencePassed.Errorf("writer %q was released while its batch %d was being sent again", in.id.Writer, in.id.Sequence)
	case answered == nil:
		answered = &record.Receipt{}
		if in.OnlyNewer {
			in.noteLatest(p)
		}
		for i := p.first; i >= 0; i = in.runs[i].next {
			in.applyRun(s, i, answered)
		}
		s.remember(in.id, answered, in.now)
		s.engine.counters.accepted.Add(uint64(answered.Accepted))
	default:
		s.engine.counters.duplicate.Add(uint64(answered.Accepted))
	}
	in.pending.Follow(s.commits)
	in.response.Accepted += answered.Accepted
	in.response.Refused += answered.Refused
	for _, r := range answered.Refusals {
		in.response.Refusals = append(in.response.Refusals, &monrov1.Refusal{Name: r.Name, Index: r.Index, Count: r.Count, Reason: r.Reason.API(), Message: r.Message})
	}
	return nil
}

func (in *ingest) applyRun(s *shard, i int, result *record.Receipt) {
	r, name := &in.runs[i], in.Names[i]
	if r.Count == 0 {
		return
	}
	e, place := r.entry, r.Index
	if in.places != nil {
		place = int(in.places[i])
	}
	if e == nil || e.gone {
		if err := s.instantiateFor(name, func(t *template.Template) bool { return t.Observes() && int(t.Settings().GetWidth()) == r.Width }); err != nil {
			s.refuse(result, name, place, r.Count, err)
			return
		}
		if e = s.entries.get(name); e == nil {
			s.refuse(result, name, place, r.Count, cmp.Or(naming.Check(name), naming.NotFound(name)))
			return
		}
	}
	if err := e.CheckObservable(r.Width); err != nil {
		s.refuse(result, name, place, r.Count, err)
		return
	}
	arrival := in.now.UnixNano()
	for done := 0; done < r.Count; {
		count, values := r.Count-done, in.Values[r.Offset+done*r.Width:]
		var times []int64
		if len(in.Times) > 0 {
			times = in.Times[r.Index+done : r.Index+r.Count]
		}
		if in.OnlyNewer && times != nil {
			if count = e.CountNewer(times, r.before); count == 0 {
				s.refuse(result, name, place+done, 1, errNotNewer)
				done++
				continue
			}
		}
		counted, err := s.observe(e, count, values, times, arrival)
		if counted > 0 {
			s.counted(e, counted, values[:counted*r.Width], times[:min(counted, len(times))], arrival)
			result.Accepted += uint32(counted)
		}
		if done += counted; err != nil {
			refused := 1
			if err = s.containPanic(e, err); e.Quarantine() != nil {
				refused = r.Count - done
			}
			s.refuse(result, name, place+done, refused, err)
			done += refused
		}
	}
}

func (s *shard) refuse(r *record.Receipt, name string, index, count int, cause error) {
	s.engine.counters.refused[dedup.Refuse(r, name, index, count, cause)].Add(uint64(count))
}

var errNotNewer = fault.NotNewer.Errorf("its time is not later than the latest that the estimator has counted")

// noteLatest records what the part's estimators had counted before the batch, in which a name may come again.
func (in *ingest) noteLatest(p *part) {
	for i := p.first; i >= 0; i = in.runs[i].next {
		r := &in.runs[i]
		if r.entry == nil || r.entry.gone {
			r.entry = p.shard.entries.find(r.hash, in.Names[i])
		}
		if r.entry != nil {
			r.before = r.entry.Latest()
		}
	}
}
