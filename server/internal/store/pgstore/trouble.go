package pgstore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"
)

// rehearsalSQL needs the locks and the rights of a commit, and changes nothing.
const rehearsalSQL = `
WITH journal AS (INSERT INTO monro_journal SELECT * FROM monro_journal WHERE false), trimming AS (DELETE FROM monro_journal WHERE false),
	put AS (INSERT INTO monro_record SELECT * FROM monro_record WHERE false ON CONFLICT (shard, section, key) DO UPDATE SET value = excluded.value)
DELETE FROM monro_record WHERE false`

// attempts is how the latest of some writes, which take turns, has fared.
type attempts struct {
	mu sync.Mutex
	// since is when the one under way began, or zero.
	since    time.Time
	failure  error
	failedAt time.Time
}

func (a *attempts) begin() {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.since = time.Now()
}

func (a *attempts) end(err error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.since, a.failure = (time.Time{}), err; err != nil {
		a.failedAt = time.Now()
	}
}

var errStalled = errors.New("a write to the database is stalled")

// trouble forgets a failure after a time, since senders that were turned away may never bring the next attempt.
func (a *attempts) trouble(timeout time.Duration) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.failure != nil && time.Since(a.failedAt) < timeout {
		return a.failure
	} else if !a.since.IsZero() && time.Since(a.since) > timeout/2 {
		return errStalled
	}
	return nil
}

// Rehearse finds out whether a commit would be taken, for a node that has none to make. Calls must take turns.
func (s *Store) Rehearse(ctx context.Context) error {
	s.rehearsals.begin()
	_, err := s.write(ctx, rehearsalSQL)
	s.rehearsals.end(err)
	return err
}

// Trouble says why commits are failing, if they are. It is cheap.
func (s *Store) Trouble() error {
	return Summarize(cmp.Or(s.rehearsals.trouble(s.timeout), s.commits.trouble(s.timeout)))
}

// Summarize returns what anybody may be told of an error: the library's and the server's words name hosts and users.
func Summarize(err error) error {
	switch {
	case err == nil, errors.Is(err, ErrUnsafe), errors.Is(err, ErrRewound), errors.Is(err, errUnreplicated), errors.Is(err, errStalled):
		return err
	case sqlState(err) != "":
		return fmt.Errorf("the database answers with the error %s; see the log", sqlState(err))
	}
	return errors.New("the database does not answer, or takes no writes; see the log")
}
