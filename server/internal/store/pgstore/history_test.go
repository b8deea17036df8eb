package pgstore

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/monro/monro/internal/testing/pgtest"
)

// renewWithin tries as a node does, but only a few times, and returns the last error.
func renewWithin(t *testing.T, s *Store, patience time.Duration) (err error) {
	const tries = 10
	for try := range tries {
		ctx, cancel := context.WithTimeout(t.Context(), patience*time.Duration(1+try))
		err = s.Renew(ctx, time.Hour, false)
		if cancel(); err == nil || errors.Is(err, ErrRewound) {
			break
		}
	}
	return err
}

func TestAStoreFollowsASwitchover(t *testing.T) {
	t.Parallel()
	for name, fence := range map[string]func(*testing.T, *pgtest.Server){
		"the former primary is read-only":          func(t *testing.T, former *pgtest.Server) { former.Set(t, "default_transaction_read_only", "on") },
		"the former primary waits for its standby": func(*testing.T, *pgtest.Server) {},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			former := pgtest.ForTest(t)
			standby := former.Standby(t)
			former.Set(t, "synchronous_standby_names", "*")
			s, logged := ownLogged(t, former.URL(standby))
			must(t, s.Commit(t.Context(), put(1, "a")))
			fence(t, former)
			standby.Promote(t)
			must(t, renewWithin(t, s, time.Second/4))
			must(t, s.Commit(t.Context(), put(1, "b")))
			if got := states(t, own(t, standby.URL()), 1); got != "ab" {
				t.Errorf("the new primary holds %q", got)
			}
			if text := logged(); s.history.rewound.Load() {
				t.Error("a loss was announced: ", text)
			}

			former.Set(t, "default_transaction_read_only", "off")
			must(t, standby.Crash())
			s.pool.Load().Reset()
			wantText(t, s.Rehearse(t.Context()), "another has since been promoted")
		})
	}
}

func TestLostCommitsAreAnnounced(t *testing.T) {
	t.Parallel()
	primary := pgtest.ForTest(t)
	standby := primary.Standby(t)
	s, logged := ownLogged(t, primary.URL(standby))
	for _, stop := range []func() error{primary.Crash, primary.Stop} { // neither loses anything
		must(t, s.Commit(t.Context(), put(1, "a")))
		must(t, stop())
		must(t, primary.Start())
		must(t, renewWithin(t, s, time.Minute))
	}
	must(t, standby.Stop())
	must(t, standby.Start()) // which spares the wait for it to try again
	standby.CatchUp(t, primary)
	must(t, standby.Stop())
	must(t, s.Commit(t.Context(), put(1, "lost")))
	lost := s.history.latest[commitSQL]
	must(t, primary.Crash())
	must(t, standby.Start())
	standby.Promote(t)

	// It is found both before and after the lost transaction's number has gone to another.
	conn, err := pgx.Connect(t.Context(), standby.URL())
	must(t, err)
	defer conn.Close(t.Context())
	early := history{log: s.log, latest: map[string]landmark{"": {lost.transaction, "0/0", "0/0"}}}
	if must(t, early.check(t.Context(), conn)); !early.rewound.Load() {
		t.Error("a transaction that the server has never had was not missed")
	}
	logged()
	for current := int64(0); current < lost.transaction; {
		must(t, conn.QueryRow(t.Context(), `SELECT txid_current()`).Scan(&current))
	}
	wantError(t, "a renewal", renewWithin(t, s, time.Minute), ErrRewound)
	wantError(t, "a commit", s.Commit(t.Context(), put(1, "b")), ErrRewound)
	wantText(t, logged(), "acknowledged writes may be missing")
	must(t, s.Join(t.Context(), "", "", 0))
	s.pool.Load().Reset()
	must(t, s.Renew(t.Context(), 0, false))
}
