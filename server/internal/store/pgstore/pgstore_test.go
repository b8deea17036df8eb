package pgstore

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/testing/pgtest"
	"github.com/monro/monro/server/internal/store"
	"github.com/monro/monro/server/internal/store/storetest"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func options(url string) Options {
	return Options{URL: url, Shards: 3, Timeout: time.Minute, Logger: zap.NewNop()}
}

// own opens a store that has ended all other leases, and has taken and loaded every shard. Its own lease is over at once.
func own(t *testing.T, url string) *Store { return ownWith(t, options(url)) }

func ownWith(t *testing.T, options Options) *Store {
	s, err := Open(t.Context(), options)
	must(t, err)
	t.Cleanup(s.close)
	must(t, s.Join(t.Context(), "", "", 0))
	_, err = s.exec(t.Context(), `DELETE FROM monro_node WHERE id <> $1`, s.Node())
	must(t, err)
	state, err := s.ReadState(t.Context(), 0)
	must(t, err)
	must(t, s.Assign(t.Context(), s.Node(), state, []int{0, 1, 2}))
	for shard := range 3 {
		states(t, s, shard)
	}
	return s
}

func states(t *testing.T, s *Store, shard int) (all string) {
	must(t, s.Load(t.Context(), shard, func(r store.Record) error {
		all += r.Key
		return nil
	}))
	return all
}

func put(shard int, key string) []store.Change {
	return []store.Change{{Shard: shard, Records: []store.Record{{Section: store.States, Key: key, Value: []byte("v")}}}}
}

func TestPostgres(t *testing.T) {
	t.Parallel()
	server := pgtest.ForTest(t)
	fresh := func(t *testing.T) string {
		url, err := server.NewDatabase()
		must(t, err)
		return url
	}
	storetest.Run(t, func(t *testing.T) func() store.Store {
		url := fresh(t)
		return func() store.Store { return own(t, url) }
	})
	for name, test := range map[string]func(*testing.T, string){
		"nodes that start together agree":            startTogether,
		"an old owner is fenced":                     fencesAnOldOwner,
		"a commit that is late cannot land":          fencesALateCommit,
		"a join that is late ends no lease":          lateJoinEndsNoLease,
		"a cut-off commit's locks are broken":        breaksCutOffLocks,
		"one of two claims wins":                     oneClaimWins,
		"only a lease that has run out is over":      expelsOnlyTheExpired,
		"quotas are edited atomically":               editsQuotas,
		"what is unsafe is refused":                  refusesTheUnsafe,
		"a warning is logged, and stops nothing":     outlivesWarnings,
		"an unlogged table is refused":               refusesUnloggedTables,
		"nothing hides or cuts short a load":         loadsWhateverTheRoleSets,
		"the tables are found along the search path": keepsToItsSchema,
		"trouble shows without a commit":             showsTrouble,
		"a reader changes nothing":                   readsWithoutALease,
		"a reader tells damage from an interruption": tellsOfInterruptions,
	} {
		t.Run(name, func(t *testing.T) { test(t, fresh(t)) })
	}
}

func startTogether(t *testing.T, url string) {
	var starts errgroup.Group
	secrets := make([]string, 8)
	for i := range secrets {
		starts.Go(func() error {
			s, err := Open(t.Context(), options(url))
			if err != nil {
				return err
			}
			secrets[i] = string(s.Secret())
			return s.Close()
		})
	}
	if must(t, starts.Wait()); len(secrets[0]) != secretBytes || strings.Join(secrets, "") != strings.Repeat(secrets[0], len(secrets)) {
		t.Errorf("the secrets are %q", secrets)
	}
}

func fencesAnOldOwner(t *testing.T, url string) {
	old := own(t, url)
	must(t, old.Commit(t.Context(), put(1, "a")))
	current := own(t, url)
	for what, err := range map[string]error{"commit": old.Commit(t.Context(), put(1, "b")), "load": old.Load(t.Context(), 1, nil)} {
		if !errors.Is(err, ErrFenced) {
			t.Errorf("the old owner's %s gave %v", what, err)
		}
	}
	if got := states(t, current, 1); got != "a" {
		t.Errorf("the shard holds %q", got)
	}
}

// fencesALateCommit has a commit begin while a takeover is under way, and so under a snapshot in which its epoch still holds.
func fencesALateCommit(t *testing.T, url string) {
	s := own(t, url)
	takeover, err := s.pool.Load().Begin(t.Context())
	must(t, err)
	_, err = takeover.Exec(t.Context(), `UPDATE monro_shard SET epoch = epoch + 1`)
	must(t, err)
	late := make(chan error, 1)
	go func() { late <- s.Commit(t.Context(), put(1, "late")) }()
	for waiting := 0; waiting == 0 && len(late) == 0; {
		waiting, err = s.exec(t.Context(), `SELECT FROM pg_locks WHERE NOT granted`)
		must(t, err)
	}
	must(t, takeover.Commit(t.Context()))
	if err := <-late; !errors.Is(err, ErrFenced) || states(t, s, 1) != "" {
		t.Errorf("the late commit gave %v", err)
	}
}

func lateJoinEndsNoLease(t *testing.T, url string) {
	s := own(t, url)
	must(t, s.Join(t.Context(), "", "", time.Hour))
	current := s.Node()
	s.joins.Store(0)
	must(t, s.Join(t.Context(), "", "", time.Hour)) // the first attempt, overtaken by the second
	s.node.Store(&current)
	must(t, s.Renew(t.Context(), time.Hour, false))
}

// breaksCutOffLocks sends a statement, but never the message that would commit it.
func breaksCutOffLocks(t *testing.T, url string) {
	s := own(t, url)
	conn, err := s.pool.Load().Acquire(t.Context())
	must(t, err)
	defer conn.Release()
	cutOff := conn.Conn().PgConn().StartPipeline(t.Context())
	cutOff.SendQueryParams(`UPDATE monro_shard SET epoch = epoch`, nil, nil, nil, nil)
	cutOff.SendFlushRequest()
	must(t, cutOff.Flush())
	_, err = cutOff.GetResults()
	must(t, err)
	s.timeout = time.Second / 2
	if s.Load(t.Context(), 1, nil) == nil {
		t.Fatal("the statement holds no lock")
	}
	s.timeout = 10 * time.Second
	states(t, s, 1)
}

func oneClaimWins(t *testing.T, url string) {
	s := own(t, url)
	seen, err := s.ReadState(t.Context(), 0)
	must(t, err)
	must(t, s.Assign(t.Context(), "first", seen, []int{1}))
	must(t, s.Assign(t.Context(), "second", seen, []int{1, 2}))
	after, err := s.ReadState(t.Context(), 0)
	if must(t, err); after.Shards[1].Owner != "first" || after.Shards[2].Owner != "second" {
		t.Errorf("the shards are %v", after.Shards)
	}
}

func expelsOnlyTheExpired(t *testing.T, url string) {
	judge, nodes := own(t, url), map[time.Duration]*Store{}
	for _, lease := range []time.Duration{0, time.Hour} {
		s, err := Open(t.Context(), options(url))
		must(t, err)
		t.Cleanup(s.close)
		must(t, s.Join(t.Context(), "", "", lease))
		nodes[lease] = s
	}
	if expelled, err := judge.Expel(t.Context()); expelled != 1 || err != nil {
		t.Errorf("%d were expelled: %v", expelled, err)
	}
	nodes[0].pool.Load().Reset() // its sessions have been ended
	if err := nodes[0].Renew(t.Context(), time.Hour, false); !errors.Is(err, ErrExpelled) {
		t.Errorf("a renewal after expulsion gave %v", err)
	}
	must(t, nodes[time.Hour].Renew(t.Context(), time.Hour, false))
}

func editsQuotas(t *testing.T, url string) {
	s := own(t, url)
	var edits errgroup.Group
	for range 30 {
		edits.Go(func() error { return s.EditQuota(t.Context(), "a/'*", func(taken []int64) { taken[2]++ }) })
	}
	must(t, edits.Wait())
	must(t, s.EditQuota(t.Context(), "a/'*", func(taken []int64) {
		if fmt.Sprint(taken) != "[0 0 30]" {
			t.Errorf("the quota is %v", taken)
		}
	}))
}

func refusesTheUnsafe(t *testing.T, url string) {
	s := own(t, url)
	for want, other := range map[string]Options{
		"made with 3 shards": {URL: url, Shards: 4, Timeout: time.Minute, Logger: zap.NewNop()},
		"read only":          options(url + "&default_transaction_read_only=on"),
		"is malformed; want": options("postgres://u:secret@[::1"),
	} {
		if _, err := Open(t.Context(), other); !strings.Contains(fmt.Sprint(err), want) || strings.Contains(fmt.Sprint(err), "secret") {
			t.Errorf("got %v; want %s", err, want)
		}
	}
	_, err := s.exec(t.Context(), `UPDATE monro_cluster SET version = version + 1`)
	must(t, err)
	if _, err := Open(t.Context(), options(url)); !errors.Is(err, codec.ErrNewerFormat) {
		t.Errorf("a newer schema gave %v", err)
	}
}
