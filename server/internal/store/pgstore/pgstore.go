// Package pgstore is the store of a cluster, and all that its nodes agree on, in PostgreSQL.
//
// Every write is a transaction of its own, sent in one piece, so that a node that is paused holds no lock.
package pgstore

import (
	"context"
	"crypto/rand"
	"net"
	"sync/atomic"
	"time"

	"go.uber.org/zap"
)

const (
	// LoadsAtOnce is how many shards load at a time, so that the lease never waits for a connection.
	LoadsAtOnce = 2
	// applicationPrefix and the process's id name its sessions.
	applicationPrefix = "monro "
	processIDLength   = 8
)

// Options says where a store lives.
type Options struct {
	// URL is a connection string, in either of libpq's forms.
	URL string
	// Shards is the number for a new store, and must match an old one. Zero suits any.
	Shards int
	// Timeout is how long the database may take over a statement, or between two rows.
	Timeout time.Duration
	// AllowFullPageWritesOff trusts the database's file system never to write a part of a page.
	AllowFullPageWritesOff bool
	Logger                 *zap.Logger
}

// Store is a [store.Store]. It can load and commit only the shards that its node owns.
type Store struct {
	*sessions
	process string
	// node is the id under which it last joined.
	node  atomic.Pointer[string]
	joins atomic.Uint64
	// epochs are those under which the shards were loaded.
	epochs []atomic.Int64
	// loading has a token for each load under way.
	loading chan struct{}
	secret  []byte

	guard               guard
	history             history
	commits, rehearsals attempts
}

// Open connects, and makes the schema if need be.
func Open(ctx context.Context, options Options) (_ *Store, err error) {
	s := &Store{process: rand.Text()[:processIDLength], loading: make(chan struct{}, LoadsAtOnce)}
	s.node.Store(new(""))
	s.guard.log, s.guard.allowFullPageWritesOff, s.history.log = options.Logger, options.AllowFullPageWritesOff, options.Logger
	if s.sessions, err = newSessions(options, s.process, s.acceptServer, s.history.check); err != nil {
		return nil, err
	}
	shards, err := s.agreeSchema(ctx, options.Shards)
	if err == nil {
		_, err = s.write(ctx, `SELECT`) // for the guard's verdict
	}
	if err != nil {
		s.close()
		return nil, explainConnect(err)
	}
	s.epochs = make([]atomic.Int64, shards)
	return s, nil
}

// Shards implements [store.Store].
func (s *Store) Shards() int { return len(s.epochs) }

// Writable implements [store.Store]. The database's own disk is its operator's to watch; see [Store.Trouble].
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

// Close implements [store.Store].
func (s *Store) Close() error {
	s.close()
	return nil
}
