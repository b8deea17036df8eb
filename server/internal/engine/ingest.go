package engine

import (
	"cmp"
	"errors"
	"time"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/batch"
	"github.com/monro/monro/server/internal/engine/commit"
	"github.com/monro/monro/server/internal/engine/dedup"
	"github.com/monro/monro/server/internal/engine/instance"
	"github.com/monro/monro/server/internal/engine/record"
	"github.com/monro/monro/server/internal/engine/template"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/naming"
)

// cachedEntries is about as many as each shard can have in the processor's cache.
const cachedEntries = 64

// An ingest is one batch on its way through the shards. It visits each twice: first to
// find the estimators and learn whether any shard objects, and then to apply the batch.
type ingest struct {
	batch.Part
	*routes
	id  dedup.BatchID
	now time.Time
	// capped are the unknown names whose templates have caps.
	capped []string
	// A batch that is screened has one of these: a flag for each observation, or what each name's estimator had counted.
	repeats []bool
	before  []instance.Latest
	// touched keeps the compiler from dropping the reads of prefetch.
	touched int

	response *monrov1.ObserveResponse
	pending  commit.Pending
}

// resolve is the first visit, which changes nothing. If admit is set, it refuses a new writer for whom there is no room.
func (in *ingest) resolve(st Stream, admit bool) error {
	for _, r := range in.byShard {
		if err := st.checkFresh(r.shard); err != nil {
			return err
		}
		if err := r.shard.locked(func(*shard) error { return in.resolveOn(r, admit) }); err != nil {
			return err
		}
	}
	return nil
}

func (in *ingest) resolveOn(r route, admit bool) error {
	answered, err := r.shard.writers.Lookup(in.id, in.now)
	if admit && answered == nil && err == nil {
		err = r.shard.writers.Admit(in.id.Writer)
	}
	in.response.Duplicate = in.response.Duplicate && answered != nil
	entries := &r.shard.entries
	if entries.count > cachedEntries {
		in.prefetch(r)
	}
	for i := r.first; i >= 0; i = in.targets[i].next {
		found := entries.find(in.targets[i].hash, in.Names[i])
		if in.targets[i].entry = found; found != nil {
			in.spans[i].Width = found.Width()
		} else if t := r.shard.env.templates.Current().Match(in.Names[i]); t != nil {
			if in.spans[i].Width = int(t.Settings().GetWidth()); t.Capped() {
				in.capped = append(in.capped, in.Names[i])
			}
		}
	}
	return err
}

// prefetch reads ahead what the observations will touch, a level at a time. No read
// in a loop depends on another, so the processor waits for them all at once.
func (in *ingest) prefetch(r route) {
	targets := in.targets
	for i := r.first; i >= 0; i = targets[i].next {
		targets[i].entry = r.shard.entries.first(targets[i].hash)
	}
	for i := r.first; i >= 0; i = targets[i].next {
		if e := targets[i].entry; e != nil {
			in.touched += e.history.Room() + e.Width() + int(e.Incarnation())
		}
	}
	for i := r.first; i >= 0; i = targets[i].next {
		if e := targets[i].entry; e != nil {
			in.touched += e.Prefetch()
		}
	}
}

// apply is the second visit.
func (in *ingest) apply() error {
	for _, r := range in.byShard {
		if err := r.shard.locked(func(*shard) error { return in.applyOn(r) }); errors.Is(err, errNotHere) {
			return errReloading // which, unlike that, does not say that nothing was done
		} else if err != nil {
			return err
		}
	}
	batch.SortRefusals(in.response)
	return nil
}

func (in *ingest) applyOn(r route) error {
	s := r.shard
	answered, err := s.writers.Lookup(in.id, in.now)
	switch {
	case err != nil:
		return err
	case answered == nil && in.response.Duplicate:
		return fault.SequencePassed.Errorf("the writer was released while its batch %d was being sent again", in.id.Sequence)
	case answered == nil:
		answered = &record.Receipt{}
		if in.screened() {
			in.screen(r)
		}
		for i := r.first; i >= 0; i = in.targets[i].next {
			in.applyName(s, i, answered)
		}
		s.remember(in.id, answered, in.now)
		s.env.counters.Accepted.Add(uint64(answered.Accepted))
	default:
		s.env.counters.Duplicate.Add(uint64(answered.Accepted))
	}
	in.pending.Follow(&s.commits)
	batch.AddReceipt(in.response, answered)
	return nil
}

// findAgain is for a name that the first visit did not find, or whose estimator has gone since. A template may create it.
func (in *ingest) findAgain(s *shard, i int) (*entry, error) {
	name, width, ofStates := in.Names[i], in.spans[i].Width, i < len(in.States) && in.States[i]
	if err := s.instantiateFor(name, ofStates, func(t *template.Template) bool { return t.Observes() && int(t.Settings().GetWidth()) == width }); err != nil {
		return nil, err
	}
	e, err := s.find(name)
	if err != nil {
		return nil, cmp.Or(naming.Check(name), err)
	}
	return e, nil
}

func (in *ingest) applyName(s *shard, i int, result *record.Receipt) {
	span := &in.spans[i]
	if span.Count == 0 {
		return
	}
	refuse := func(from, count int, cause error) {
		place := span.Index
		if in.Places != nil {
			place = int(in.Places[i])
		}
		s.env.counters.Refused[dedup.Refuse(result, in.Names[i], place+from, count, cause)].Add(uint64(count))
	}
	var err error
	e := in.targets[i].entry
	if e == nil || e.gone {
		e, err = in.findAgain(s, i)
	}
	if err == nil {
		err = e.CheckObservable(span.Width)
	}
	if err != nil {
		if report := s.env.config.OnUnmatched; report != nil && fault.ReasonOf(err) == fault.NotFound {
			report(in.Names[i], span.Count)
		}
		refuse(0, span.Count, err)
		return
	}
	run, skipped := record.Run{Arrival: in.now.UnixNano()}, 0
	if in.screened() {
		run.Covers = record.ItsTimes
	}
	for done := 0; done < span.Count; {
		count := span.Count - done
		if run.Values = in.Values[span.Offset+done*span.Width:]; len(in.Times) > 0 {
			run.Times = in.Times[span.Index+done : span.Index+span.Count]
		}
		if run.Covers != record.Nothing {
			if count, err = in.countFresh(e, i, done); err != nil {
				refuse(done, 1, err)
				done, skipped = done+1, skipped+1
				continue
			}
		}
		counted, err := s.histories.observe(e, count, &run)
		if counted > 0 {
			run.Values, run.Times = run.Values[:counted*span.Width], run.Times[:min(counted, len(run.Times))]
			s.counted(e, counted, &run)
			result.Accepted += uint32(counted)
		}
		if done += counted; err != nil {
			refused := 1
			if err = s.containPanic(e, err); e.Quarantine() != nil {
				refused = span.Count - done
			}
			refuse(done, refused, err)
			done += refused
		}
	}
	if run.Covers != record.Nothing && e.NoteSkips(in.Times[span.Index:][:span.Count], skipped, run.Arrival) {
		s.env.watchers.Changed(e.Name())
	}
}
