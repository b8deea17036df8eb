// Package pgstore is the store of a cluster, and all that its nodes agree on, in PostgreSQL.
//
// Every write is one statement in a transaction of its own, so that a node that is paused holds no lock.
package pgstore

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
)

const (
	// LoadsAtOnce is how many shards load at a time, so that the lease never waits for a connection.
	LoadsAtOnce = 2
	// connections are for the lease, reading the cluster's state, the committer, a quota and loading.
	connections    = 4 + LoadsAtOnce
	connectTimeout = 5 * time.Second
	closeTimeout   = time.Second
	// applicationPrefix and the process's id name its sessions.
	applicationPrefix = "monro "
)

// Options says where a store lives.
type Options struct {
	// URL is a connection string, in either of libpq's forms.
	URL string
	// Shards is the number for a new store, and must match an old one. Zero suits any.
	Shards int
	// Timeout is how long the database may take over a statement, or between two rows.
	Timeout time.Duration
}

// Store is a [store.Store]. It can load and commit only the shards that its node owns.
type Store struct {
	pool    *pgxpool.Pool
	timeout time.Duration
	process string
	// node is the id under which it last joined.
	node  atomic.Pointer[string]
	joins atomic.Uint64
	// epochs are those under which the shards were loaded.
	epochs []atomic.Int64
	// loading has a token for each load under way.
	loading chan struct{}
	// warnings counts the server's, one of which says that a commit was not replicated.
	warnings atomic.Uint64
	secret   []byte
	local    atomic.Pointer[net.IP]
}

// Open connects, and makes the schema if need be.
func Open(ctx context.Context, options Options) (*Store, error) {
	config, err := pgxpool.ParseConfig(options.URL)
	if err != nil {
		// The library's own words may quote the password.
		return nil, errors.New("the connection string is malformed; want one such as postgres://monro@db.example.com/monro")
	}
	const idLength = 8
	s := &Store{timeout: options.Timeout, process: rand.Text()[:idLength], loading: make(chan struct{}, LoadsAtOnce)}
	s.node.Store(new(""))
	config.MaxConns, config.AfterConnect = connections, s.prepareSession
	config.ConnConfig.RuntimeParams["application_name"] = applicationPrefix + s.process
	config.ConnConfig.ValidateConnect = pgconn.ValidateConnectTargetSessionAttrsReadWrite
	config.ConnConfig.OnNotice = func(_ *pgconn.PgConn, notice *pgconn.Notice) {
		if notice.SeverityUnlocalized == "WARNING" {
			s.warnings.Add(1)
		}
	}
	if config.ConnConfig.ConnectTimeout == 0 {
		config.ConnConfig.ConnectTimeout = connectTimeout
	}
	if s.pool, err = pgxpool.NewWithConfig(context.WithoutCancel(ctx), config); err != nil {
		return nil, err
	}
	shards, err := s.agreeSchema(ctx, options.Shards)
	if err != nil {
		s.pool.Close()
		return nil, explainConnect(err)
	}
	s.epochs = make([]atomic.Int64, shards)
	return s, nil
}

// explainConnect puts on one line a failure to connect, which the library gives a line for each attempt.
func explainConnect(err error) error {
	failed, ok := errors.AsType[*pgconn.ConnectError](err)
	if !ok {
		return err
	}
	who := fmt.Sprintf("cannot connect to %q as %q", cmp.Or(failed.Config.Database, failed.Config.User), failed.Config.User)
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok {
		return fmt.Errorf("%s: %w; check the user, the password and the database in the connection string", who, refusal)
	}
	if unreached, ok := errors.AsType[*net.OpError](err); ok && unreached.Op == "dial" {
		return fmt.Errorf("%s: %w; start PostgreSQL, or check the host and the port in the connection string", who, unreached)
	}
	return err
}

// prepareSession refuses a server that would acknowledge what is not on its disk.
func (s *Store) prepareSession(ctx context.Context, conn *pgx.Conn) error {
	if local, ok := conn.PgConn().Conn().LocalAddr().(*net.TCPAddr); ok {
		s.local.Store(&local.IP)
	}
	ctx, cancel := context.WithTimeout(ctx, connectTimeout)
	defer cancel()
	var synchronous, fsync string
	err := conn.QueryRow(ctx, `
		SELECT current_setting('synchronous_commit'), current_setting('fsync'),
			set_config('lock_timeout', $1, false), set_config('idle_in_transaction_session_timeout', $1, false),
			set_config('default_transaction_isolation', 'read committed', false)`,
		fmt.Sprint(s.timeout.Milliseconds())).Scan(&synchronous, &fsync, nil, nil, nil)
	if err == nil && (synchronous == "off" || fsync == "off") {
		return fmt.Errorf("synchronous_commit is %s and fsync is %s, so acknowledged data could be lost; turn both on", synchronous, fsync)
	}
	return err
}

// Shards implements [store.Store].
func (s *Store) Shards() int { return len(s.epochs) }

// Writable implements [store.Store]. The database's own disk is its operator's to watch.
func (s *Store) Writable() error { return nil }

// Secret is 32 random bytes that only those who can read the database know.
func (s *Store) Secret() []byte { return s.secret }

// LocalIP is this machine's address on the way to the database, or nil over a Unix socket.
func (s *Store) LocalIP() net.IP {
	if ip := s.local.Load(); ip != nil {
		return *ip
	}
	return nil
}

// Close implements [store.Store]. It does not wait long to take leave of a database that is silent.
func (s *Store) Close() error {
	closed := make(chan struct{})
	go func() {
		s.pool.Close()
		close(closed)
	}()
	select {
	case <-closed:
	case <-time.After(closeTimeout):
	}
	return nil
}

var errWarned = errors.New("the database gave a warning, as it does if a commit has not reached its standby")

// run bounds one statement, and fails it if the database has warned meanwhile. After an error it may have run.
func (s *Store) run(ctx context.Context, statement func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, s.timeout)
	defer cancel()
	warnings := s.warnings.Load()
	err := statement(ctx)
	if err == nil && s.warnings.Load() != warnings {
		return errWarned
	}
	return err
}

// exec returns the rows that a statement affected or selected.
func (s *Store) exec(ctx context.Context, sql string, args ...any) (int, error) {
	var tag pgconn.CommandTag
	err := s.run(ctx, func(ctx context.Context) (err error) {
		tag, err = s.pool.Exec(ctx, sql, args...)
		return err
	})
	return int(tag.RowsAffected()), err
}

// queryRow is for a statement with one row.
func (s *Store) queryRow(ctx context.Context, sql string, args []any, into ...any) error {
	return s.run(ctx, func(ctx context.Context) error { return s.pool.QueryRow(ctx, sql, args...).Scan(into...) })
}
