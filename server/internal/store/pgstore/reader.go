package pgstore

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"sync/atomic"

	"github.com/jackc/pgx/v5"

	"github.com/monro/monro/server/internal/store"
)

// damageClass begins the SQLSTATE of the server's own faults, such as a page that fails its checksum.
const damageClass = "XX"

var errReadOnly = errors.New("the database is open for reading only")

// A Reader is a [store.Store] that loads any shard, whoever owns it. It holds no lease and changes nothing, so a standby will do.
type Reader struct {
	*sessions
	shards       int
	interruption atomic.Pointer[error]
}

// OpenReader connects to a database that has a cluster's tables.
func OpenReader(ctx context.Context, options Options) (_ *Reader, err error) {
	r := &Reader{}
	r.sessions, err = newSessions(options, "salvage", nil, func(ctx context.Context, conn *pgx.Conn) error {
		_, err := conn.Exec(ctx, `SET default_transaction_read_only = on`)
		return err
	})
	if err != nil {
		return nil, err
	}
	if err = r.findSchema(ctx); err == nil {
		r.shards, _, err = r.readCluster(ctx, options.Shards)
	}
	if err != nil {
		r.close()
		return nil, explainConnect(err)
	}
	return r, nil
}

// Load implements [store.Store]. It sees the shard at one moment, though its owner may be committing.
func (r *Reader) Load(ctx context.Context, shard int, visit func(store.Record) error) error {
	var stopped error
	err := r.with(ctx, func(conn *pgx.Conn) error {
		return pgx.BeginTxFunc(ctx, conn, pgx.TxOptions{IsoLevel: pgx.RepeatableRead, AccessMode: pgx.ReadOnly}, func(pgx.Tx) error {
			return r.readShard(ctx, conn, shard, func(record store.Record) error {
				stopped = visit(record)
				return stopped
			})
		})
	})
	if err != nil && stopped == nil && !strings.HasPrefix(sqlState(err), damageClass) {
		r.interruption.CompareAndSwap(nil, &err)
	}
	return err
}

// Interrupted says why a load failed, if it was not for damage. What that load missed can still be read.
func (r *Reader) Interrupted() error { return *cmp.Or(r.interruption.Load(), new(error)) }

// Shards implements [store.Store].
func (r *Reader) Shards() int { return r.shards }

// Commit implements [store.Store].
func (*Reader) Commit(context.Context, []store.Change) error { return errReadOnly }

// Writable implements [store.Store].
func (*Reader) Writable() error { return errReadOnly }

// Close implements [store.Store].
func (r *Reader) Close() error {
	r.close()
	return nil
}
