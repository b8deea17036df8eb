package pgstore

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"go.uber.org/zap"
)

// ErrRewound means that the database lacks commits that it had confirmed. No write succeeds until the node joins again.
var ErrRewound = errors.New("the database has lost commits that it had confirmed")

// A landmark is where a transaction stands in the database's history.
type landmark struct {
	// transaction is zero if nothing was written.
	transaction int64
	// position is in the write-ahead log, just before the commit. recovery is where the server's last recovery ended, or 0/0.
	position, recovery string
}

const (
	recoverySQL = `coalesce(pg_last_wal_replay_lsn(), '0/0')`
	landmarkSQL = `coalesce(txid_current_if_assigned(), 0), pg_current_wal_insert_lsn(), ` + recoverySQL
	// lostSQL needs the positions because a server that lacks a transaction gives its number to another.
	lostSQL = `
SELECT FROM unnest($1::bigint[], $2::text[]::pg_lsn[], $3::text[]::pg_lsn[]) landmark(transaction, position, recovery), (SELECT ` + recoverySQL + `) latest(recovery)
WHERE CASE WHEN transaction >= txid_snapshot_xmax(txid_current_snapshot()) THEN true
	ELSE txid_status(transaction) = 'aborted' OR latest.recovery NOT IN ('0/0', landmark.recovery) AND latest.recovery <= position END`
	// timelineSQL gives hexadecimal digits of a fixed number, which sort as their values do.
	timelineSQL = `SELECT left(pg_walfile_name(pg_current_wal_lsn()), 8)`
)

// A history is what the database has confirmed, to be held against each server that a node connects to.
type history struct {
	log     *zap.Logger
	rewound atomic.Bool

	mu sync.Mutex
	// latest is by statement, since those that run at once may commit in any order.
	latest map[string]landmark
	// timeline is the highest seen. Each promotion begins a higher one.
	timeline string
}

func (h *history) note(sql string, made landmark) {
	if made.transaction == 0 {
		return
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.latest == nil {
		h.latest = map[string]landmark{}
	}
	h.latest[sql] = made
}

// check announces a loss. Memory is then ahead of the database, and a commit from it would leave a gap in the journal.
func (h *history) check(ctx context.Context, conn *pgx.Conn) error {
	var transactions []int64
	var positions, recoveries []string
	h.mu.Lock()
	for _, l := range h.latest {
		transactions, positions, recoveries = append(transactions, l.transaction), append(positions, l.position), append(recoveries, l.recovery)
	}
	h.mu.Unlock()
	lost, err := conn.Exec(ctx, lostSQL, transactions, positions, recoveries)
	if err != nil || lost.RowsAffected() == 0 {
		return err
	}
	if !h.rewound.Swap(true) {
		h.log.Error("the database has lost commits that it had confirmed, so acknowledged writes may be missing; " +
			"a standby that was behind has been promoted, or a backup restored. The node will load what is left")
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	clear(h.latest)
	return nil
}

// enter records a server's timeline, and returns the highest before it.
func (h *history) enter(timeline string) (highest string) {
	h.mu.Lock()
	defer h.mu.Unlock()
	highest, h.timeline = h.timeline, max(h.timeline, timeline)
	return highest
}

// acceptServer passes over one that takes no writes, and a former primary that still does.
func (s *Store) acceptServer(ctx context.Context, conn *pgconn.PgConn) error {
	if err := pgconn.ValidateConnectTargetSessionAttrsReadWrite(ctx, conn); err != nil {
		return err
	}
	results, err := conn.Exec(ctx, timelineSQL).ReadAll()
	if err != nil {
		return err
	}
	timeline := string(results[0].Rows[0][0])
	if highest := s.history.enter(timeline); timeline < highest {
		return fmt.Errorf("the server is on timeline %s, and another has since been promoted to %s; if this one is meant, restart the node", timeline, highest)
	} else if timeline > highest && highest != "" {
		s.log.Info("following a promotion of the database", zap.Stringer("server", conn.Conn().RemoteAddr()), zap.String("timeline", timeline))
		if pool := s.pool.Load(); pool.Stat().TotalConns() > 1 {
			pool.Reset() // the other sessions may be with the former primary
		}
	}
	return nil
}
