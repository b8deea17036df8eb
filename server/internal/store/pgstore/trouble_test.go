package pgstore

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/jackc/pgx/v5"
)

func showsTrouble(t *testing.T, url string) {
	s := own(t, url)
	admin, err := pgx.Connect(t.Context(), url)
	must(t, err)
	defer admin.Close(t.Context())
	for _, table := range []string{"monro_record", "monro_journal"} {
		_, err = admin.Exec(t.Context(), "BEGIN; LOCK "+table+" IN SHARE MODE") // as CREATE INDEX does; reads go on
		must(t, err)
		s.timeout = time.Second / 10
		if s.Rehearse(t.Context()) == nil {
			t.Errorf("a rehearsal succeeded with %s locked", table)
		}
		if s.timeout = time.Minute; s.Trouble() == nil {
			t.Errorf("there is no trouble with %s locked", table)
		}
		_, err = admin.Exec(t.Context(), "COMMIT")
		must(t, err)
		must(t, s.Rehearse(t.Context()))
		must(t, s.Trouble())
	}
	_, err = admin.Exec(t.Context(), "ALTER TABLE monro_record ADD CHECK (false)") // which only a real commit meets
	must(t, err)
	wantText(t, s.Commit(t.Context(), put(1, "a")), "check constraint")
	must(t, s.Rehearse(t.Context()))
	wantText(t, s.Trouble(), "answers with the error 23514")
}

func TestTroubleComesAndGoes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const timeout = time.Minute
		var a attempts
		a.begin()
		must(t, a.trouble(timeout))
		time.Sleep(timeout * 3 / 4)
		wantError(t, "a slow attempt", a.trouble(timeout), errStalled)
		a.end(errors.ErrUnsupported)
		wantError(t, "a failed attempt", a.trouble(timeout), errors.ErrUnsupported)
		time.Sleep(timeout)
		must(t, a.trouble(timeout))
	})
}
