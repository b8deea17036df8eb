package pgtest

import (
	"context"
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

const patience, lookPause = time.Minute, 10 * time.Millisecond

// SQL runs statements as one transaction in a new session, and returns the first value of the last, if it has one.
func SQL(t testing.TB, url, sql string) string {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	conn, err := pgconn.Connect(ctx, url)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close(ctx)
	results, err := conn.Exec(ctx, sql).ReadAll()
	if err != nil {
		t.Fatalf("%s: %v", sql, err)
	}
	if rows := results[len(results)-1].Rows; len(rows) > 0 {
		return string(rows[0][0])
	}
	return ""
}

// Await repeats a query until it gives true.
func Await(t testing.TB, url, sql string) {
	t.Helper()
	for began := time.Now(); SQL(t, url, sql) != "t"; time.Sleep(lookPause) {
		if time.Since(began) > patience {
			t.Fatal("gave up waiting for ", sql)
		}
	}
}

// URL is that of the database which every server has. Any other servers are further hosts in it.
func (s *Server) URL(others ...*Server) string {
	hosts := []string{s.Address}
	for _, other := range others {
		hosts = append(hosts, other.Address)
	}
	return fmt.Sprintf("postgres://monro@%s/postgres?sslmode=disable", strings.Join(hosts, ","))
}

// Set changes a setting by a reload, and returns once running sessions will heed it.
func (s *Server) Set(t testing.TB, name, value string) {
	t.Helper()
	SQL(t, s.URL(), fmt.Sprintf("ALTER SYSTEM SET %s = '%s'", name, value))
	SQL(t, s.URL(), "SELECT pg_reload_conf()")
	Await(t, s.URL(), fmt.Sprintf("SELECT current_setting('%s') = '%s'", name, value))
	if name == "synchronous_standby_names" {
		SQL(t, s.URL(), "CHECKPOINT") // it is the checkpointer that makes commits wait
	}
}

// Standby returns a server that streams from this one, and lasts as long as the test. Commits do not yet wait for it.
func (s *Server) Standby(t testing.TB) *Server {
	t.Helper()
	host, port, _ := net.SplitHostPort(s.Address)
	standby, err := newServer("pg_basebackup", "--host", host, "--port", port, "--write-recovery-conf", "--checkpoint=fast", "--no-sync", "--no-manifest")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(standby.Close)
	Await(t, s.URL(), "SELECT EXISTS (SELECT FROM pg_stat_replication WHERE application_name = 'walreceiver' AND state = 'streaming')")
	return standby
}

// CatchUp returns once a standby has all that its primary has committed so far.
func (s *Server) CatchUp(t testing.TB, primary *Server) {
	t.Helper()
	Await(t, s.URL(), fmt.Sprintf("SELECT pg_last_wal_receive_lsn() >= '%s'", SQL(t, primary.URL(), "SELECT pg_current_wal_flush_lsn()")))
}

// Promote makes a standby a primary, whose commits wait for no other.
func (s *Server) Promote(t testing.TB) {
	t.Helper()
	if SQL(t, s.URL(), "SELECT pg_promote()") != "t" {
		t.Fatal("the standby was not promoted")
	}
}

// AwaitCommit returns once a commit waits for a standby.
func (s *Server) AwaitCommit(t testing.TB) {
	t.Helper()
	Await(t, s.URL(), "SELECT EXISTS (SELECT FROM pg_stat_activity WHERE wait_event = 'SyncRep')")
}

// CancelWaits has the commits that wait for a standby go on without it.
func (s *Server) CancelWaits(t testing.TB) {
	t.Helper()
	SQL(t, s.URL(), "SELECT pg_cancel_backend(pid) FROM pg_stat_activity WHERE wait_event = 'SyncRep'")
}
