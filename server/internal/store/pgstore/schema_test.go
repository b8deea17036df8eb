package pgstore

import (
	"fmt"
	"strings"
	"testing"

	"github.com/monro/monro/internal/testing/pgtest"
	"github.com/monro/monro/server/internal/store"
)

func alterDatabase(t *testing.T, url, change string) {
	pgtest.SQL(t, url, fmt.Sprintf("ALTER DATABASE %s %s", pgtest.SQL(t, url, `SELECT current_database()`), change))
}

func keepsToItsSchema(t *testing.T, url string) {
	must(t, own(t, url).Commit(t.Context(), put(1, "a")))
	pgtest.SQL(t, url, `CREATE SCHEMA monro; CREATE SCHEMA "Other one"`) // the role's name comes first on the path
	s, logged := ownLogged(t, url)
	if got, warnings := states(t, s, 1), logged(); got != "a" || warnings != "" {
		t.Errorf("behind a new schema the shard holds %q, with the warnings %q", got, warnings)
	}

	alterDatabase(t, url, `SET search_path = "Other one"`)
	other, logged := ownLogged(t, url)
	wantText(t, logged(), "others:[public]")
	must(t, other.Commit(t.Context(), put(1, "b")))
	s.pool.Load().Reset()
	if got := states(t, s, 1); got != "a" {
		t.Errorf("after a change of the path, a running store finds %q", got)
	}
}

func loadsWhateverTheRoleSets(t *testing.T, url string) {
	pgtest.SQL(t, url, `CREATE ROLE plain LOGIN; GRANT CREATE ON SCHEMA public TO plain; ALTER ROLE plain SET statement_timeout = '1min'`)
	s := own(t, strings.Replace(url, "monro@", "plain@", 1))
	must(t, s.Commit(t.Context(), put(1, "a")))
	var timeout string
	if must(t, s.queryRow(t.Context(), `SHOW statement_timeout`, nil, &timeout)); timeout != "0" {
		t.Errorf("statements time out after %s", timeout)
	}
	pgtest.SQL(t, url, `ALTER TABLE monro_record ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY`)
	wantText(t, s.Load(t.Context(), 1, func(store.Record) error { return nil }), "row-level security")
}
