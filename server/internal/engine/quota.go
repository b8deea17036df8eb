package engine

import (
	"context"
	"time"

	"go.uber.org/zap"

	"github.com/monro/monro/server/internal/engine/template"
	"github.com/monro/monro/server/internal/fault"
)

const quotaPeriod = time.Second

// quotaCluster is the engine as its templates see it in a cluster, where each shard has a quota.
type quotaCluster struct {
	Membership
	engine *Engine
}

func (c quotaCluster) GroupOf(name string) int { return c.engine.ShardOf(name) }

func (c quotaCluster) CheckLease() error { return c.engine.checkLease() }

func (c quotaCluster) EachTally(visit func(int, *template.Tally)) {
	_ = c.engine.eachShard(func(s *shard) { visit(s.index, s.tally) }) // one that does not serve creates nothing
}

// reserve is [template.Registry.Reserve], with an error for the client.
func (e *Engine) reserve(ctx context.Context, names []string) (done func(), err error) {
	if done, err = e.templates.Reserve(ctx, names); err != nil {
		e.config.Logger.Warn("cannot take from a template's cap", zap.Error(err))
		return nil, fault.Unavailable.Errorf("the database did not answer; send the request again")
	}
	return done, nil
}

// reserveOne is reserve for a call that has not looked its name up.
func (e *Engine) reserveOne(ctx context.Context, name string) (done func(), err error) {
	var unknown []string
	if e.config.Cluster != nil && e.templates.Current().Match(name).Capped() {
		if _, err := view(e, name, func(*shard, *entry) bool { return true }); fault.ReasonOf(err) == fault.NotFound {
			unknown = append(unknown, name)
		}
	}
	return e.reserve(ctx, unknown)
}
