package pgstore

import (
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

// guardSQL ends every transaction that writes, since settings can change at any time. It imposes those that a transaction can,
// and reads the others. It comes last so that the tables, which are locked by then, cannot become unlogged before the commit.
// A table is publishable if it is logged. That is asked of a cache, where a query of pg_class would cost more than all the rest.
const guardSQL = `
SELECT set_config('synchronous_commit', CASE current_setting('synchronous_commit') WHEN 'remote_apply' THEN 'remote_apply' ELSE 'on' END, true),
	set_config('client_min_messages', 'warning', true),
	current_setting('fsync'), current_setting('full_page_writes'), current_setting('synchronous_standby_names'),
	CASE WHEN NOT pg_relation_is_publishable('monro_record') THEN 'monro_record'
		WHEN NOT pg_relation_is_publishable('monro_journal') THEN 'monro_journal'
		WHEN NOT pg_relation_is_publishable('monro_cluster') THEN 'monro_cluster'
		WHEN NOT pg_relation_is_publishable('monro_shard') THEN 'monro_shard'
		WHEN NOT pg_relation_is_publishable('monro_node') THEN 'monro_node'
		WHEN NOT pg_relation_is_publishable('monro_quota') THEN 'monro_quota' ELSE '' END,
	` + landmarkSQL

// A guard lets a write succeed only if its commit will last.
type guard struct {
	log                    *zap.Logger
	allowFullPageWritesOff bool
	// standbys is synchronous_standby_names as last seen, or nil.
	standbys atomic.Pointer[string]
}

// commit sends a batch and the guard's statement in one round trip, as one transaction.
func (g *guard) commit(ctx context.Context, conn *pgx.Conn, batch *pgx.Batch) (made landmark, _ error) {
	var fsync, fullPageWrites, standbys, unlogged string
	batch.Queue(guardSQL).QueryRow(func(row pgx.Row) error {
		return row.Scan(nil, nil, &fsync, &fullPageWrites, &standbys, &unlogged, &made.transaction, &made.position, &made.recovery)
	})
	notes := conn.PgConn().CustomData()
	delete(notes, unreplicatedNote)
	if err := conn.SendBatch(ctx, batch).Close(); err != nil {
		return made, err
	}
	g.followStandbys(standbys)
	switch {
	case notes[unreplicatedNote] != nil:
		return made, errUnreplicated
	case fsync != "on":
		return made, fmt.Errorf("the database's fsync is off, so %w; turn it on", ErrUnsafe)
	case fullPageWrites != "on" && !g.allowFullPageWritesOff:
		return made, fmt.Errorf("the database's full_page_writes is off, so %w; turn it on or, if its file system never tears a page, give --allow-full-page-writes-off", ErrUnsafe)
	case unlogged != "":
		return made, fmt.Errorf("the table %s is unlogged, so %w; run ALTER TABLE %[1]s SET LOGGED", unlogged, ErrUnsafe)
	}
	return made, nil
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
