package engine

import (
	"context"
	"errors"
	"sync/atomic"

	"go.uber.org/zap"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/commit"
	"github.com/monro/monro/server/internal/engine/dedup"
	"github.com/monro/monro/server/internal/engine/instance"
	"github.com/monro/monro/server/internal/engine/template"
	"github.com/monro/monro/server/internal/engine/uptime"
	"github.com/monro/monro/server/internal/engine/usage"
	"github.com/monro/monro/server/internal/engine/watch"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/history"
)

var (
	errStopping  = fault.Unavailable.Errorf("the daemon is stopping; send the request again")
	errReloading = fault.Unavailable.Errorf("a commit failed, and the data is being loaded again; send the request again")
	errSalvaging = fault.ReadOnly.Errorf("the daemon was started with --salvage, and takes no writes")
	// A refusal for either of these reasons has changed nothing.
	errNotHere  = fault.Moved.Errorf("the shard is moving between nodes; send the request again")
	errUnleased = fault.Moved.Errorf("the node has lost touch with the database; send the request again")
)

// An env is what all shards share. It is safe for concurrent use.
type env struct {
	config      Config
	committer   *commit.Committer // nil if nothing is stored
	watchers    *watch.Hub
	templates   *template.Registry
	meter       *usage.Meter
	receipts    *dedup.Pool
	histories   *history.Pool
	heartbeat   uptime.Heartbeat
	quarantines instance.Quarantines
	counters    usage.Counters
	// full is whether the store was, when last asked.
	full, closing atomic.Bool
}

func newEnv(config Config, quotas template.Cluster) *env {
	v := &env{
		config:    config,
		watchers:  watch.NewHub(config.MaxWatchers),
		templates: template.NewRegistry(quotas),
		meter:     usage.NewMeter(config.MaxEstimators, config.MaxMemory),
		receipts:  dedup.NewPool(config.Shards, config.MaxWriters, config.MaxMemory/receiptShare),
		histories: history.NewPool(config.HistoryMemory),
	}
	if config.Store != nil && !config.Salvage {
		v.committer = commit.Start(config.Store, config.OnCommit)
	}
	return v
}

func (v *env) checkLease() error {
	if v.config.Cluster != nil && !v.config.Cluster.Leased() {
		return errUnleased
	}
	return nil
}

// Writable says why writes are being refused, if they are.
func (v *env) Writable() error {
	if v.config.Salvage {
		return errSalvaging
	} else if err := v.checkLease(); err != nil || v.config.Store == nil {
		return err
	}
	err := v.config.Store.Writable()
	if full := err != nil; v.full.Load() != full && v.full.Swap(full) != full {
		v.config.Logger.Warn("the room for writes has changed", zap.Bool("refusing", full), zap.Error(err))
	}
	if err != nil {
		return fault.DiskFull.Errorf("%v; free some space, and send the request again", err)
	}
	return nil
}

// admit refuses a write that cannot be stored, and holds one up while the disk is far behind.
func (v *env) admit(ctx context.Context) error {
	if err := v.Writable(); err != nil || v.committer == nil {
		return err
	}
	return v.committer.Admit(ctx)
}

func (v *env) logFault(message string, cause error, fields ...zap.Field) {
	if p, ok := errors.AsType[*instance.Panic](cause); ok {
		fields = append(fields, zap.ByteString("stack", p.Stack))
	}
	v.config.Logger.Error(message, append(fields, zap.Error(cause))...)
}

func (v *env) newEntry(name string, spec *monrov1.Spec) (*entry, error) {
	fresh, err := v.config.Build.New(name, spec)
	if err != nil {
		return nil, err
	}
	return &entry{Instance: *fresh}, nil
}
