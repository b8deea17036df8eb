package pgstore

import (
	"errors"
	"testing"

	"github.com/monro/monro/internal/testing/pgtest"
	"github.com/monro/monro/server/internal/store"
)

func openReader(t *testing.T, url string) *Reader {
	r, err := OpenReader(t.Context(), options(url))
	must(t, err)
	t.Cleanup(r.close)
	return r
}

func readsWithoutALease(t *testing.T, url string) {
	_, err := OpenReader(t.Context(), options(url))
	wantError(t, "an empty database", err, errNoTables)
	s := own(t, url)
	must(t, s.Commit(t.Context(), put(1, "a")))
	r, seen := openReader(t, url), ""
	must(t, r.Load(t.Context(), 1, func(record store.Record) error {
		seen += record.Key
		// The owner goes on, and what it commits in the middle of the load is left out whole.
		return s.Commit(t.Context(), []store.Change{{Shard: 1, Records: []store.Record{{Section: store.Templates, Key: "later", Value: []byte("v")}}}})
	}))
	if seen != "a" {
		t.Errorf("the reader saw %q", seen)
	}
	if _, err := r.exec(t.Context(), `DELETE FROM monro_node`); sqlState(err) != readOnlyCode {
		t.Errorf("a write in the reader's session gave %v", err)
	}
}

func tellsOfInterruptions(t *testing.T, url string) {
	must(t, own(t, url).Commit(t.Context(), put(1, "a")))
	r := openReader(t, url)
	wantError(t, "a visit that failed", r.Load(t.Context(), 1, func(store.Record) error { return errors.ErrUnsupported }), errors.ErrUnsupported)
	pgtest.SQL(t, url, `
		CREATE FUNCTION fail() RETURNS SETOF monro_journal LANGUAGE plpgsql AS $$ BEGIN RAISE data_corrupted; END $$;
		ALTER TABLE monro_journal RENAME TO damaged; CREATE VIEW monro_journal AS SELECT * FROM fail()`)
	wantText(t, r.Load(t.Context(), 0, nil), "XX001")
	must(t, r.Interrupted())
	pgtest.SQL(t, url, `SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = 'monro salvage' AND datname = current_database(); DROP VIEW monro_journal`)
	if err := r.Load(t.Context(), 0, nil); err == nil || !errors.Is(r.Interrupted(), err) {
		t.Errorf("the load gave %v, and the interruption is %v", err, r.Interrupted())
	}
}
