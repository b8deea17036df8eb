package pgstore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
)

const (
	// connections are for the lease, reading the cluster's state, the committer, a quota or a rehearsal, and loading.
	connections    = 4 + LoadsAtOnce
	connectTimeout = 5 * time.Second
	closeTimeout   = time.Second
	// warningsPerMinute bounds the log, since a server may warn of the same thing on every connection.
	warningsPerMinute = 10
)

// sessions are the connections to whichever of the connection string's hosts is in use.
type sessions struct {
	// pool is replaced when its server may no longer be the right one.
	pool    atomic.Pointer[pgxpool.Pool]
	closed  atomic.Bool
	timeout time.Duration
	log     *zap.Logger
	// schema holds the tables. It is empty until they have been found.
	schema atomic.Pointer[string]
	local  atomic.Pointer[net.IP]
}

// newSessions connects only when there is a statement to run. choose, if set, passes over a server
// with an error, and begin sees each new session before its first use.
func newSessions(options Options, process string, choose pgconn.ValidateConnectFunc, begin func(context.Context, *pgx.Conn) error) (*sessions, error) {
	config, err := pgxpool.ParseConfig(options.URL)
	if err != nil {
		// The library's own words may quote the password.
		return nil, errors.New("the connection string is malformed; want one such as postgres://monro@db.example.com/monro")
	}
	s := &sessions{timeout: options.Timeout, log: options.Logger}
	s.schema.Store(new(""))
	config.MaxConns, config.MinConns, config.MinIdleConns = connections, 0, 0
	config.AfterConnect = func(ctx context.Context, conn *pgx.Conn) error {
		ctx, cancel := context.WithTimeout(ctx, connectTimeout)
		defer cancel()
		if err := s.configure(ctx, conn); err != nil {
			return err
		}
		return begin(ctx, conn)
	}
	config.ConnConfig.RuntimeParams["application_name"] = applicationPrefix + process
	config.ConnConfig.ConnectTimeout = cmp.Or(config.ConnConfig.ConnectTimeout, connectTimeout)
	config.ConnConfig.OnNotice = hearWarnings(options.Logger)
	if choose != nil {
		config.ConnConfig.ValidateConnect = choose
	}
	pool, err := pgxpool.NewWithConfig(context.Background(), config)
	s.pool.Store(pool)
	return s, err
}

// configure overrides the settings that would change what statements do. A session's own value outlasts any reload.
// With row_security off, a policy that would hide rows is an error.
func (s *sessions) configure(ctx context.Context, conn *pgx.Conn) error {
	if local, ok := conn.PgConn().Conn().LocalAddr().(*net.TCPAddr); ok {
		s.local.Store(&local.IP)
	}
	_, err := conn.Exec(ctx, `
		SELECT set_config('lock_timeout', $1, false), set_config('idle_in_transaction_session_timeout', $1, false),
			set_config('statement_timeout', '0', false), set_config('default_transaction_isolation', 'read committed', false),
			set_config('client_min_messages', 'warning', false), set_config('row_security', 'off', false),
			set_config('search_path', coalesce(quote_ident(nullif($2, '')), current_setting('search_path')), false)`,
		fmt.Sprint(s.timeout.Milliseconds()), *s.schema.Load())
	return err
}

// hearWarnings logs the server's warnings, and has the guard look at each.
func hearWarnings(log *zap.Logger) pgconn.NoticeHandler {
	log = log.WithOptions(zap.WrapCore(func(core zapcore.Core) zapcore.Core {
		return zapcore.NewSamplerWithOptions(core, time.Minute, warningsPerMinute, 0)
	}))
	return func(conn *pgconn.PgConn, notice *pgconn.Notice) {
		noteUnreplicated(conn, notice)
		if notice.SeverityUnlocalized == "WARNING" {
			log.Warn("the database gave a warning", zap.String("warning", notice.Message), zap.String("detail", notice.Detail), zap.String("hint", notice.Hint))
		}
	}
}

// acquire returns a session, and the pool that it came from or failed to.
func (s *sessions) acquire(ctx context.Context) (*pgxpool.Conn, *pgxpool.Pool, error) {
	for {
		pool := s.pool.Load()
		if conn, err := pool.Acquire(ctx); err == nil || ctx.Err() != nil || pool == s.pool.Load() {
			return conn, pool, err
		}
	}
}

// abandon replaces a pool with one that tries the next host first. Statements under way carry on.
// To empty the pool would not do: a session with a silent server keeps its place for many seconds while it closes.
func (s *sessions) abandon(old *pgxpool.Pool) {
	config := old.Config()
	rotateHosts(&config.ConnConfig.Config)
	fresh, err := pgxpool.NewWithConfig(context.Background(), config)
	if err != nil {
		return // the same settings have made a pool before
	}
	replaced := s.pool.CompareAndSwap(old, fresh)
	if replaced {
		go old.Close()
	}
	if !replaced || s.closed.Load() {
		fresh.Close()
	}
}

// rotateHosts makes the first host the last. A host is listed once for each way to secure the connection.
func rotateHosts(config *pgconn.Config) {
	hosts := append([]*pgconn.FallbackConfig{{Host: config.Host, Port: config.Port, TLSConfig: config.TLSConfig}}, config.Fallbacks...)
	if next := slices.IndexFunc(hosts, func(h *pgconn.FallbackConfig) bool { return h.Host != config.Host || h.Port != config.Port }); next > 0 {
		hosts = slices.Concat(hosts[next:], hosts[:next])
		config.Host, config.Port, config.TLSConfig, config.Fallbacks = hosts[0].Host, hosts[0].Port, hosts[0].TLSConfig, hosts[1:]
	}
}

// close does not wait long to take leave of a database that is silent.
func (s *sessions) close() {
	s.closed.Store(true)
	closed := make(chan struct{})
	go func() {
		s.pool.Load().Close()
		close(closed)
	}()
	select {
	case <-closed:
	case <-time.After(closeTimeout):
	}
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
