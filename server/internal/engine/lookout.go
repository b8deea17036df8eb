package engine

import (
	"math"

	"github.com/monro/monro/server/internal/engine/commit"
	"github.com/monro/monro/server/internal/engine/instance"
	"github.com/monro/monro/server/internal/engine/notes"
)

// Silence comes with no write, so it needs a deadline. Whoever follows an estimator reads it after
// each change, and that read sets the deadline. So a write pays nothing, and nor does what nobody follows.

// awaitSilence sets the deadline of an entry that somebody follows, and reports whether it is silent already.
func (s *shard) awaitSilence(e *entry) (silent bool) {
	if !s.changes.Started() && !s.env.watchers.Watches(e.Name()) {
		return false
	}
	now := s.Now()
	left, can := e.UntilSilent(s)
	if can && left > 0 {
		s.silences.Set(e.Name(), &e.agenda, now+min(int64(left), math.MaxInt64-now))
	}
	return can && left <= 0
}

// announceSilence deals with the deadlines that have come. An observation or an outage may have put them off.
func (s *shard) announceSilence() {
	now := s.Now()
	for range s.entries.count { // a clock that steps back could set one that has come already
		name, due := s.silences.Next(now)
		if !due {
			return
		} else if e := s.entries.get(name); s.awaitSilence(e) {
			s.announce(e)
		}
	}
}

// A Lookout is one shard, for the one part of the daemon that follows all estimators. It is the [instance.Clock] of their estimates.
type Lookout struct{ *shard }

// Look runs visit under a shard's lock, and returns the commits after which all that it saw and noted is durable.
// At the first look since the shard was loaded, all its estimators count as changed. Notes are small, so a full disk is no obstacle.
func (ss *Shards) Look(index int, visit func(Lookout)) (pending commit.Pending, err error) {
	if err := ss.env.checkLease(); err != nil {
		return pending, err
	}
	err = ss.visit(index, func(s *shard) {
		if !s.changes.Started() {
			s.changes.Start()
			for e := range s.entries.all() {
				s.changes.Add(e.Name(), &e.agenda)
			}
		}
		visit(Lookout{s})
		pending.Follow(&s.commits)
	})
	return pending, err
}

// Notes is another book each time that the shard has been loaded.
func (l Lookout) Notes() *notes.Book { return l.notes }

// Changed is the number of names that NextChanged has.
func (l Lookout) Changed() int {
	l.announceSilence()
	return l.changes.Len()
}

// NextChanged takes a name that has been written to, deleted or found silent since it was last taken.
func (l Lookout) NextChanged() (name string, ok bool) { return l.changes.Next() }

// Find returns nil for an unknown name. The estimator will count as changed if it turns silent.
func (l Lookout) Find(name string) *instance.Instance {
	e := l.entries.get(name)
	if e != nil {
		l.awaitSilence(e)
	}
	return e.instance()
}
