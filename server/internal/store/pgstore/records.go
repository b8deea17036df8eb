package pgstore

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/monro/monro/server/internal/store"
)

// statementBytes is about the most that one statement carries. A shard's change is never split.
const statementBytes = 4 << 20

// ErrFenced means that a shard has been taken or loaded since this store loaded it.
var ErrFenced = errors.New("the shard has another owner or a later epoch")

// Load implements [store.Store]. It first raises the shard's epoch, which waits for any commit
// under way and shuts out any that is late. So what it reads settles a commit whose outcome was unknown.
func (s *Store) Load(ctx context.Context, shard int, visit func(store.Record) error) error {
	select {
	case s.loading <- struct{}{}:
		defer func() { <-s.loading }()
	case <-ctx.Done():
		return ctx.Err()
	}
	var epoch int64
	owned, err := s.writeReturning(ctx, `UPDATE monro_shard SET epoch = epoch + 1 WHERE id = $1 AND owner = $2 RETURNING epoch`, []any{shard, s.Node()}, &epoch)
	if err != nil {
		s.endCutOffSessions(ctx)
		return err
	} else if owned == 0 {
		return ErrFenced
	}
	s.epochs[shard].Store(epoch)
	return s.with(ctx, func(conn *pgx.Conn) error { return s.readShard(ctx, conn, shard, visit) })
}

// readShard makes three queries, since one would have the database sort what its indexes hold in order.
func (s *sessions) readShard(ctx context.Context, conn *pgx.Conn, shard int, visit func(store.Record) error) error {
	for _, sql := range []string{
		`SELECT section, key, value FROM monro_record WHERE shard = $1 AND section < $2 ORDER BY section, key`,
		`SELECT $2::int, key, value FROM monro_journal WHERE shard = $1 ORDER BY key`,
		`SELECT section, key, value FROM monro_record WHERE shard = $1 AND section > $2 ORDER BY section, key`,
	} {
		if err := s.eachRecord(ctx, conn, visit, sql, shard, int(store.Journal)); err != nil {
			return err
		}
	}
	return nil
}

// Peek visits one section of a shard that another node may own.
func (s *Store) Peek(ctx context.Context, shard int, section store.Section, visit func(store.Record) error) error {
	return s.with(ctx, func(conn *pgx.Conn) error {
		return s.eachRecord(ctx, conn, visit, `SELECT section, key, value FROM monro_record WHERE shard = $1 AND section = $2 ORDER BY key`, shard, int(section))
	})
}

// commitSQL writes only to the shards whose epochs still hold. The fence locks their rows: were it
// only to read them, the write could land after a new owner had loaded the shard.
const commitSQL = `
WITH fence AS MATERIALIZED (
	SELECT s.id, c.trim_from, c.trim_to
	FROM monro_shard s JOIN unnest($1::int[], $2::bigint[], $3::bytea[], $4::bytea[]) c(id, epoch, trim_from, trim_to) ON s.id = c.id
	WHERE s.epoch = c.epoch ORDER BY s.id FOR NO KEY UPDATE OF s
), journal AS (
	INSERT INTO monro_journal SELECT * FROM unnest($5::int[], $6::bytea[], $7::bytea[]) r(shard, key, value)
	WHERE shard IN (SELECT id FROM fence)
), put AS (
	INSERT INTO monro_record SELECT * FROM unnest($8::int[], $9::int[], $10::bytea[], $11::bytea[]) r(shard, section, key, value)
	WHERE shard IN (SELECT id FROM fence)
	ON CONFLICT (shard, section, key) DO UPDATE SET value = excluded.value
), removal AS (
	DELETE FROM monro_record WHERE ctid = ANY (ARRAY(
		SELECT (SELECT ctid FROM monro_record t WHERE (t.shard, t.section, t.key) = (r.shard, r.section, r.key))
		FROM unnest($12::int[], $13::int[], $14::bytea[]) r(shard, section, key) WHERE shard IN (SELECT id FROM fence)))
), trimming AS (
	DELETE FROM monro_journal WHERE ctid = ANY (ARRAY(
		SELECT unnest(ARRAY(SELECT ctid FROM monro_journal j WHERE j.shard = f.id AND j.key >= f.trim_from AND j.key < f.trim_to))
		FROM fence f WHERE f.trim_from < f.trim_to))
)
SELECT ARRAY(SELECT id FROM fence),` + guardColumns

// Commit implements [store.Store].
func (s *Store) Commit(ctx context.Context, changes []store.Change) error {
	for len(changes) > 0 {
		var st statement
		for ; len(changes) > 0 && st.bytes < statementBytes; changes = changes[1:] {
			st.add(changes[0], s.epochs[changes[0].Shard].Load())
		}
		s.commits.begin()
		var held []int32
		err := s.durably(ctx, commitSQL, func(ctx context.Context, conn *pgx.Conn, found *findings) error {
			return found.scan(conn.QueryRow(ctx, commitSQL, st.shards, st.epochs, st.trimFrom, st.trimTo,
				st.journal.shards, st.journal.keys, st.journal.values,
				st.puts.shards, st.puts.sections, st.puts.keys, st.puts.values,
				st.removals.shards, st.removals.sections, st.removals.keys), &held)
		})
		if s.commits.end(err); err != nil {
			return err
		} else if len(held) != len(st.shards) {
			return fmt.Errorf("%d of %d: %w", len(st.shards)-len(held), len(st.shards), ErrFenced)
		}
	}
	return nil
}

// A statement is the arguments of commitSQL.
type statement struct {
	shards                  []int32
	epochs                  []int64
	trimFrom, trimTo        [][]byte
	journal, puts, removals columns
	bytes                   int
}

type columns struct {
	shards, sections []int32
	keys, values     [][]byte
}

func (st *statement) add(change store.Change, epoch int64) {
	st.shards, st.epochs = append(st.shards, int32(change.Shard)), append(st.epochs, epoch)
	st.trimFrom, st.trimTo = append(st.trimFrom, []byte(store.JournalKey(change.TrimFrom))), append(st.trimTo, []byte(store.JournalKey(change.TrimTo)))
	for _, record := range change.Records {
		to := &st.puts
		if record.Section == store.Journal {
			to = &st.journal
		} else if record.Value == nil {
			to = &st.removals
		}
		to.shards, to.sections = append(to.shards, int32(change.Shard)), append(to.sections, int32(record.Section))
		to.keys, to.values = append(to.keys, []byte(record.Key)), append(to.values, record.Value)
		st.bytes += len(record.Key) + len(record.Value)
	}
}
