package engine

import (
	"github.com/monro/monro/server/internal/engine/record"
	"github.com/monro/monro/server/internal/floatbytes"
)

// weighJournal tells the next commit what has been journalled since it was last told.
func (s *shard) weighJournal() {
	if s.record.Len() > s.weighed {
		s.commits.Schedule(s.record.Len() - s.weighed)
		s.weighed = s.record.Len()
	}
}

// counted records observations that e has just accepted.
func (s *shard) counted(e *entry, count int, values []float64, times []int64, arrival int64) {
	s.engine.watchers.Changed(e.Name())
	if !s.durable() {
		return
	}
	// A run that outweighs its state would only be trimmed. It counts towards a checkpoint all the same.
	if size := floatbytes.Size * len(values); size > e.savedBytes+recordOverhead {
		s.save(e.Name())
		s.journalBytes += size
		s.commits.Schedule(size)
		return
	}
	s.record.AddRun(&record.Run{Incarnation: e.Incarnation(), Arrival: arrival, Values: values, Times: times})
	s.commits.Schedule(0)
	s.markDirty(e, count)
}

// journal adds a writer's item to the record that the next commit will write.
func (s *shard) journal(it *record.Item) {
	if s.durable() {
		s.dirtyWriters[it.Writer] = struct{}{}
		s.record.Add(it)
		s.commits.Schedule(0)
	}
}
