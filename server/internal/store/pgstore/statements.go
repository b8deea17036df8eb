package pgstore

import (
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/monro/monro/server/internal/store"
)

// readOnlyCode is the SQLSTATE of a write to a server that takes none.
const readOnlyCode = "25006"

// with lends a session. It bounds only the wait for one.
func (s *sessions) with(ctx context.Context, use func(*pgx.Conn) error) error {
	ctx, cancel := context.WithTimeout(ctx, s.timeout)
	defer cancel()
	conn, _, err := s.acquire(ctx)
	if err != nil {
		return err
	}
	defer conn.Release()
	return use(conn.Conn())
}

// exec is for a statement whose effect need not last. It returns the rows that were affected or selected.
func (s *sessions) exec(ctx context.Context, sql string, args ...any) (int, error) {
	ctx, cancel := context.WithTimeout(ctx, s.timeout)
	defer cancel()
	var tag pgconn.CommandTag
	err := s.with(ctx, func(conn *pgx.Conn) (err error) {
		tag, err = conn.Exec(ctx, sql, args...)
		return err
	})
	return int(tag.RowsAffected()), err
}

// queryRow is for reading one row.
func (s *sessions) queryRow(ctx context.Context, sql string, args []any, into ...any) error {
	ctx, cancel := context.WithTimeout(ctx, s.timeout)
	defer cancel()
	return s.with(ctx, func(conn *pgx.Conn) error { return conn.QueryRow(ctx, sql, args...).Scan(into...) })
}

// eachRecord bounds the wait for each row, and not for all.
func (s *sessions) eachRecord(ctx context.Context, conn *pgx.Conn, visit func(store.Record) error, sql string, args ...any) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	silence := time.AfterFunc(s.timeout, cancel)
	defer silence.Stop()
	rows, _ := conn.Query(ctx, sql, args...) // an error comes again from the rows
	var section int
	var key, value []byte
	_, err := pgx.ForEachRow(rows, []any{&section, &key, &value}, func() error {
		silence.Stop()
		defer silence.Reset(s.timeout)
		return visit(store.Record{Section: store.Section(section), Key: string(key), Value: value})
	})
	return err
}

// write returns the rows that a statement affected or selected, once it is durable. After an error it may have run.
func (s *Store) write(ctx context.Context, sql string, args ...any) (int, error) {
	return s.writeReturning(ctx, sql, args)
}

// writeReturning is write, and reads the first row if there is one.
func (s *Store) writeReturning(ctx context.Context, sql string, args []any, into ...any) (affected int, _ error) {
	var batch pgx.Batch
	batch.Queue(sql, args...).Query(func(rows pgx.Rows) error {
		if len(into) > 0 && rows.Next() {
			_ = rows.Scan(into...) // an error comes again from the rows
		}
		rows.Close()
		affected = int(rows.CommandTag().RowsAffected())
		return rows.Err()
	})
	err := s.durably(ctx, sql, func(ctx context.Context, conn *pgx.Conn, found *findings) error {
		return s.guard.send(ctx, conn, &batch, found)
	})
	return affected, err
}

// durably runs the transaction of a statement under the guard.
// It gives up on a server that refuses writes or leaves one unanswered, since another may have taken its place.
func (s *Store) durably(ctx context.Context, sql string, transact func(context.Context, *pgx.Conn, *findings) error) error {
	ctx, cancel := context.WithTimeout(ctx, s.timeout)
	defer cancel()
	conn, pool, err := s.acquire(ctx)
	if err != nil {
		// A connection that is being made goes through the hosts by itself, and may only be slow.
		if errors.Is(ctx.Err(), context.DeadlineExceeded) && pool.Stat().ConstructingConns() == 0 {
			s.abandon(pool)
		}
		return err
	}
	defer conn.Release()
	if s.history.rewound.Load() {
		return ErrRewound
	}
	var found findings
	err = s.guard.judge(conn.Conn(), &found, func() error { return transact(ctx, conn.Conn(), &found) })
	if err == nil {
		s.history.note(sql, found.landmark)
	} else if sqlState(err) == readOnlyCode || errors.Is(ctx.Err(), context.DeadlineExceeded) {
		s.abandon(pool)
	}
	return err
}

// sqlState is empty unless the error is the server's.
func sqlState(err error) string {
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok {
		return refusal.Code
	}
	return ""
}
