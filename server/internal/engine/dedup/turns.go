package dedup

import (
	"slices"
	"sync"

	"github.com/cespare/xxhash/v2"
)

// Turns makes one writer's batches take turns, even across connections, and holds up no other writer. The zero value is ready.
type Turns struct{ stripes [64]stripe }

type stripe struct {
	mu      sync.Mutex
	ended   sync.Cond
	writers []string // whose turn it is
}

// A Turn lasts until it is ended.
type Turn struct {
	stripe *stripe
	writer string
}

// Take waits for the writer's turn.
func (t *Turns) Take(writer string) Turn {
	s := &t.stripes[xxhash.Sum64String(writer)%uint64(len(t.stripes))]
	s.mu.Lock()
	defer s.mu.Unlock()
	for slices.Contains(s.writers, writer) {
		if s.ended.L == nil {
			s.ended.L = &s.mu
		}
		s.ended.Wait()
	}
	s.writers = append(s.writers, writer)
	return Turn{s, writer}
}

// End lets the writer's next batch go on.
func (t Turn) End() {
	s := t.stripe
	s.mu.Lock()
	defer s.mu.Unlock()
	place := slices.Index(s.writers, t.writer)
	s.writers = slices.Delete(s.writers, place, place+1)
	s.ended.Broadcast()
}
