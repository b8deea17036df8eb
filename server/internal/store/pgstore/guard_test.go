package pgstore

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/monro/monro/internal/testing/pgtest"
	"github.com/monro/monro/server/internal/store"
)

// ownLogged is own, with what the store logs as a warning or worse.
func ownLogged(t *testing.T, url string) (*Store, func() string) {
	core, logs := observer.New(zap.WarnLevel)
	logged := options(url)
	logged.Logger = zap.New(core)
	return ownWith(t, logged), func() (text string) {
		for _, entry := range logs.TakeAll() {
			text += fmt.Sprintln(entry.Message, entry.ContextMap())
		}
		return text
	}
}

func wantText(t *testing.T, got any, part string) {
	t.Helper()
	if !strings.Contains(fmt.Sprint(got), part) {
		t.Errorf("got %q; want it to say %q", fmt.Sprint(got), part)
	}
}

func wantError(t *testing.T, what string, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Errorf("%s gave %v; want %v", what, got, want)
	}
}

func inBackground(call func() error) <-chan error {
	result := make(chan error, 1)
	go func() { result <- call() }()
	return result
}

// warnAtCommits has each commit of a record warn of the level at which it is made.
func warnAtCommits(t *testing.T, url string) {
	pgtest.SQL(t, url, `
		CREATE FUNCTION warn() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE WARNING 'committing with %.', current_setting('synchronous_commit'); RETURN NULL; END $$;
		CREATE CONSTRAINT TRIGGER warn AFTER INSERT ON monro_record INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION warn()`)
}

func outlivesWarnings(t *testing.T, url string) {
	// Each new session warns that it cannot have this setting.
	alterDatabase(t, url, "SET default_text_search_config = absent")
	s, logged := ownLogged(t, url)
	wantText(t, logged(), "default_text_search_config")
	warnAtCommits(t, url)
	for i := range 2 * warningsPerMinute {
		must(t, s.Commit(t.Context(), put(1, fmt.Sprint(i))))
	}
	if lines := strings.Count(logged(), "committing with on."); lines == 0 || lines > warningsPerMinute {
		t.Errorf("%d warnings were logged", lines)
	}
}

func refusesUnloggedTables(t *testing.T, url string) {
	s := own(t, url)
	tables := strings.Fields(pgtest.SQL(t, url, `SELECT string_agg(tablename, ' ') FROM pg_tables WHERE tablename LIKE 'monro%'`))
	if len(tables) != strings.Count(schema, "CREATE TABLE") {
		t.Fatalf("the tables are %v", tables)
	}
	for _, table := range tables {
		pgtest.SQL(t, url, "ALTER TABLE "+table+" SET UNLOGGED")
		wantText(t, s.Renew(t.Context(), 0, false), table+" is unlogged")
		if table == "monro_record" || table == "monro_journal" {
			wantText(t, s.Commit(t.Context(), put(1, "a")), table+" is unlogged")
		}
		pgtest.SQL(t, url, "ALTER TABLE "+table+" SET LOGGED")
		must(t, s.Commit(t.Context(), put(1, "a")))
	}
}

func TestSettingsThatChangeUnderANode(t *testing.T) {
	t.Parallel()
	server := pgtest.ForTest(t)
	s, logged := ownLogged(t, server.URL())
	trusting := options(server.URL())
	trusting.AllowFullPageWritesOff = true
	for _, setting := range []string{"fsync", "full_page_writes"} {
		server.Set(t, setting, "off")
		_, opening := Open(t.Context(), options(server.URL()))
		for what, err := range map[string]error{
			"a start": opening, "a commit": s.Commit(t.Context(), put(1, "a")), "a load": s.Load(t.Context(), 0, nil), "the trouble": s.Trouble(),
		} {
			wantError(t, what, err, ErrUnsafe)
			wantText(t, err, setting+" is off")
		}
		other, err := Open(t.Context(), trusting)
		if (err == nil) != (setting == "full_page_writes") {
			t.Errorf("with %s off, a start that trusts the file system gave %v", setting, err)
		} else if err == nil {
			other.close()
		}
		server.Set(t, setting, "on")
		must(t, s.Commit(t.Context(), put(1, "a")))
	}

	warnAtCommits(t, server.URL())
	for _, level := range []struct{ set, want string }{{"off", "on"}, {"remote_apply", "remote_apply"}, {"local", "on"}, {"remote_write", "on"}} {
		server.Set(t, "synchronous_commit", level.set)
		must(t, s.Commit(t.Context(), put(1, level.set)))
		wantText(t, logged(), "committing with "+level.want+".")
	}

	for _, names := range []string{"absent", ""} {
		server.Set(t, "synchronous_standby_names", names)
		must(t, s.Rehearse(t.Context()))
	}
	wantText(t, logged(), "no longer wait for a standby")
}

func TestACommitThatTheStandbyLacksNeverSucceeds(t *testing.T) {
	t.Parallel()
	primary := pgtest.ForTest(t)
	standby := primary.Standby(t)
	primary.Set(t, "synchronous_standby_names", "*")
	stores := map[string]*Store{}
	var logged func() string
	for i, settings := range []string{"synchronous_commit=off&client_min_messages=error", "default_query_exec_mode=simple_protocol", "default_query_exec_mode=cache_describe", ""} {
		pgtest.SQL(t, primary.URL(), fmt.Sprint("CREATE SCHEMA cluster", i))
		stores[settings], logged = ownLogged(t, fmt.Sprint(primary.URL(), "&search_path=cluster", i, "&", settings))
	}
	primary.Set(t, "synchronous_commit", "local")
	primary.Set(t, "client_min_messages", "error")
	if pgtest.SQL(t, primary.URL(), `SELECT EXISTS (SELECT FROM pg_collation WHERE collname = 'C.utf8')`) == "t" {
		primary.Set(t, "lc_messages", "C.utf8")
	}
	must(t, standby.Stop())

	ignore := func(store.Record) error { return nil }
	for settings, s := range stores {
		// The load is what a resend would be answered from.
		for _, write := range []func() error{func() error { return s.Commit(t.Context(), put(1, "a")) }, func() error { return s.Load(t.Context(), 1, ignore) }} {
			result := inBackground(write)
			primary.AwaitCommit(t)
			primary.CancelWaits(t)
			wantError(t, "a cancelled wait with "+settings, <-result, errUnreplicated)
		}
	}
	wantText(t, logged(), "the database gave a warning")

	s := stores[""]
	result := inBackground(func() error { return s.Commit(t.Context(), put(2, "a")) })
	primary.AwaitCommit(t)
	pgtest.SQL(t, primary.URL(), `SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE wait_event = 'SyncRep'`)
	if <-result == nil {
		t.Error("a commit succeeded though its session was ended as it waited")
	}
	must(t, standby.Start())
	must(t, s.Load(t.Context(), 1, ignore))
}
