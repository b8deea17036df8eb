package pgstore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"go.uber.org/zap"
)

var (
	// ErrUnsafe means that the database is set up so that it could lose what it has confirmed.
	ErrUnsafe = errors.New("acknowledged data could be lost")
	// errUnreplicated is for a commit that is visible, though its standby may lack it. The load that
	// follows commits too, and the log is replicated in order, so nothing is served before the standby has both.
	errUnreplicated = errors.New("the wait for the database's standby was cancelled, so it may lack the commit")
)

// guardColumns are selected in every transaction that writes, since settings can change at any time. They impose the one that a
// transaction can, and read the others. A table is publishable if it is logged, which is far cheaper to ask than pg_class.
const guardColumns = `
	set_config('synchronous_commit', CASE current_setting('synchronous_commit') WHEN 'remote_apply' THEN 'remote_apply' ELSE 'on' END, true),
	current_setting('fsync'), current_setting('full_page_writes'),
	CASE WHEN NOT pg_relation_is_publishable('monro_record') THEN 'monro_record'
		WHEN NOT pg_relation_is_publishable('monro_journal') THEN 'monro_journal' ELSE '' END,
	` + landmarkSQL

// guardSQL follows any write but a commit of records, which is spared a second statement. What it adds can wait for the next renewal.
const guardSQL = `
SELECT current_setting('synchronous_standby_names'),
	CASE WHEN NOT pg_relation_is_publishable('monro_cluster') THEN 'monro_cluster'
		WHEN NOT pg_relation_is_publishable('monro_shard') THEN 'monro_shard'
		WHEN NOT pg_relation_is_publishable('monro_node') THEN 'monro_node'
		WHEN NOT pg_relation_is_publishable('monro_quota') THEN 'monro_quota' ELSE '' END,` + guardColumns

// findings are what a transaction has seen of the server.
type findings struct {
	fsync, fullPageWrites, unlogged string
	landmark
}

// scan reads a row that ends with guardColumns.
func (f *findings) scan(row pgx.Row, before ...any) error {
	return row.Scan(append(before, nil, &f.fsync, &f.fullPageWrites, &f.unlogged, &f.transaction, &f.position, &f.recovery)...)
}

// A guard lets a write succeed only if its commit will last.
type guard struct {
	log                    *zap.Logger
	allowFullPageWritesOff bool
	// standbys is synchronous_standby_names as last seen, or nil.
	standbys atomic.Pointer[string]
}

// send runs a batch and guardSQL in one round trip, as one transaction.
func (g *guard) send(ctx context.Context, conn *pgx.Conn, batch *pgx.Batch, found *findings) error {
	var standbys, unlogged string
	batch.Queue(guardSQL).QueryRow(func(row pgx.Row) error { return found.scan(row, &standbys, &unlogged) })
	if err := conn.SendBatch(ctx, batch).Close(); err != nil {
		return err
	}
	found.unlogged = cmp.Or(found.unlogged, unlogged)
	g.followStandbys(standbys)
	return nil
}

// judge runs a transaction that fills in its findings, and fails it unless its commit will last.
func (g *guard) judge(conn *pgx.Conn, found *findings, transact func() error) error {
	notes := conn.PgConn().CustomData()
	delete(notes, unreplicatedNote)
	if err := transact(); err != nil {
		return err
	}
	switch {
	case notes[unreplicatedNote] != nil:
		return errUnreplicated
	case found.fsync != "on":
		return fmt.Errorf("the database's fsync is off, so %w; turn it on", ErrUnsafe)
	case found.fullPageWrites != "on" && !g.allowFullPageWritesOff:
		return fmt.Errorf("the database's full_page_writes is off, so %w; turn it on or, if its file system never tears a page, give --allow-full-page-writes-off", ErrUnsafe)
	case found.unlogged != "":
		return fmt.Errorf("the table %s is unlogged, so %w; run ALTER TABLE %[1]s SET LOGGED", found.unlogged, ErrUnsafe)
	}
	return nil
}

// followStandbys logs what commits wait for. To wait for no standby is not refused: a database may have none.
func (g *guard) followStandbys(names string) {
	last := g.standbys.Load()
	if last != nil && *last == names || !g.standbys.CompareAndSwap(last, new(names)) {
		return
	}
	switch {
	case names != "":
		g.log.Info("commits wait for the database's standbys", zap.String("synchronous_standby_names", names))
	case last == nil:
		g.log.Info("commits wait for no standby of the database, so promoting one could lose acknowledged writes")
	default:
		g.log.Warn("commits no longer wait for a standby of the database, so promoting one could lose acknowledged writes",
			zap.String("synchronous_standby_names_was", *last))
	}
}

// unreplicatedNote is the key under which a session remembers the warning.
const unreplicatedNote = "unreplicated"

// noteUnreplicated knows the warning by its place in the server's source: it has no code of its own, and its words are translated.
func noteUnreplicated(conn *pgconn.PgConn, notice *pgconn.Notice) {
	if notice.SeverityUnlocalized == "WARNING" && (notice.Routine == "SyncRepWaitForLSN" || notice.File == "syncrep.c") {
		conn.CustomData()[unreplicatedNote] = true
	}
}
