package pgstore

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/monro/monro/server/internal/store"
)

// ErrExpelled means that a node's lease ran out and another has ended it. Its shards may have new owners.
var ErrExpelled = errors.New("the node's lease has been ended")

// A Node is a member of the cluster.
type Node struct {
	ID, Address string
	PeerAddress string `json:"peer_address"`
	Expires     time.Time
	// Leaving says that it is to have no shards: it is stopping, or is not known to be within the others' reach.
	Leaving bool
}

// A Shard is free if its owner is not among the nodes.
type Shard struct {
	Owner string
	Epoch int64
}

// A State is the cluster at one moment of the database's clock.
type State struct {
	Now    time.Time
	Nodes  []Node // in order of id
	Shards []Shard
	// Templates changes whenever they do.
	Templates string
}

// Node is the id under which the store last joined.
func (s *Store) Node() string { return *s.node.Load() }

// Join adds a node under an id that is never used again. It starts as leaving, and must hold no shard in memory.
func (s *Store) Join(ctx context.Context, address, peerAddress string, lease time.Duration) error {
	s.history.rewound.Store(false)
	attempt := s.joins.Add(1)
	id := fmt.Sprintf("%s-%d", s.process, attempt)
	// An earlier attempt may have left a row without knowing. One that arrives late must not end the lease of its successor.
	_, err := s.write(ctx, `
		WITH earlier AS (DELETE FROM monro_node WHERE process = $2 AND split_part(id, '-', 2)::bigint < $6)
		INSERT INTO monro_node VALUES ($1, $2, $3, $4, clock_timestamp() + $5, true)`, id, s.process, address, peerAddress, lease, attempt)
	if err == nil {
		s.node.Store(&id)
	}
	return err
}

// Renew starts the lease afresh. That is safe even after it has run out, since nobody takes a shard before its node's row has gone.
func (s *Store) Renew(ctx context.Context, lease time.Duration, leaving bool) error {
	renewed, err := s.write(ctx, `UPDATE monro_node SET expires = greatest(expires, clock_timestamp() + $2), leaving = leaving OR $3 WHERE id = $1`, s.Node(), lease, leaving)
	if err == nil && renewed == 0 {
		return ErrExpelled
	}
	return err
}

// SetLeaving tells the other nodes whether to leave this one its share.
func (s *Store) SetLeaving(ctx context.Context, leaving bool) error {
	_, err := s.write(ctx, `UPDATE monro_node SET leaving = $2 WHERE id = $1`, s.Node(), leaving)
	return err
}

// Leave ends the lease. The node must have stopped serving its shards.
func (s *Store) Leave(ctx context.Context) error {
	_, err := s.write(ctx, `DELETE FROM monro_node WHERE id = $1`, s.Node())
	return err
}

// Expel ends the leases of other nodes that have run out. It ends their sessions first, in case one was cut
// off between a statement and its commit, and so holds locks.
func (s *Store) Expel(ctx context.Context) (expelled int, _ error) {
	_, _ = s.exec(ctx, `
		SELECT pg_terminate_backend(a.pid) FROM pg_stat_activity a JOIN monro_node n ON a.application_name = $2 || n.process
		WHERE n.expires < clock_timestamp() AND n.id <> $1 AND a.usename = current_user`, s.Node(), applicationPrefix) // without it, a takeover may only be slower
	return s.write(ctx, `DELETE FROM monro_node WHERE expires < clock_timestamp() AND id <> $1`, s.Node())
}

// endCutOffSessions ends this store's own sessions that were cut off between a statement and its commit. No time-out of the
// database's covers that, and no other node will step in while this one renews its lease.
func (s *Store) endCutOffSessions(ctx context.Context) {
	_, _ = s.exec(ctx, `
		SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = $1
		AND wait_event = 'ClientRead' AND backend_xid IS NOT NULL AND xact_start < clock_timestamp() - $2::interval`,
		applicationPrefix+s.process, s.timeout) // a failure shows in the next load
}

// ReadState reads the cluster. templateShard is the shard that holds the templates.
func (s *Store) ReadState(ctx context.Context, templateShard int) (state State, _ error) {
	err := s.queryRow(ctx, `
		SELECT clock_timestamp(),
			(SELECT coalesce(json_agg(n ORDER BY id COLLATE "C"), '[]') FROM monro_node n),
			(SELECT json_agg(s ORDER BY id) FROM monro_shard s),
			(SELECT encode(sha256(coalesce(string_agg(value, '' ORDER BY key), '')), 'hex') FROM monro_record WHERE shard = $1 AND section = $2)`,
		[]any{templateShard, int(store.Templates)}, &state.Now, &state.Nodes, &state.Shards, &state.Templates)
	return state, err
}

// Assign gives shards to an owner, which is this node or nobody. It passes over any that has changed since
// the state was read. To be taken a shard must have been free in that, and to be freed it must no longer be served.
func (s *Store) Assign(ctx context.Context, owner string, state State, shards []int) error {
	epochs := make([]int64, len(shards))
	for i, shard := range shards {
		epochs[i] = state.Shards[shard].Epoch
	}
	_, err := s.write(ctx, `
		UPDATE monro_shard SET owner = $1, epoch = epoch + 1 WHERE id IN (
			SELECT s.id FROM monro_shard s JOIN unnest($2::int[], $3::bigint[]) seen(id, epoch) ON s.id = seen.id
			WHERE s.epoch = seen.epoch FOR NO KEY UPDATE OF s SKIP LOCKED)`, owner, shards, epochs)
	return err
}
