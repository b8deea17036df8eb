package engine

// In a cluster, a template's cap is shared out through the database: a shard takes its
// part before it creates an estimator, and gives back what it does not use.

import (
	"cmp"
	"context"
	"maps"
	"time"

	"go.uber.org/zap"

	"github.com/monro/monro/server/internal/fault"
)

const quotaPeriod = time.Second

// wants is how many estimators each shard is about to create, by template.
type wants map[*template]map[int]int64

// reserve lets capped templates create those of the names that are unknown, as far as
// their caps allow, until done is called. Outside a cluster there is nothing to do.
func (e *Engine) reserve(ctx context.Context, names []string) (done func(), err error) {
	if e.config.Cluster == nil || len(names) == 0 {
		return func() {}, nil
	}
	e.reserving.Lock()
	wanted, seen := wants{}, map[string]bool{}
	for _, name := range names {
		t := e.templateFor(name)
		if t == nil || seen[name] {
			continue
		}
		if seen[name] = true; wanted[t] == nil {
			wanted[t] = map[int]int64{}
		}
		wanted[t][e.ShardOf(name)]++
	}
	for t, more := range wanted {
		if err := e.settleQuota(ctx, t, more); err != nil {
			e.reserving.Unlock()
			e.config.Logger.Warn("cannot take from a template's cap", zap.Error(err))
			return nil, fault.Unavailable.Errorf("the database did not answer; send the request again")
		}
	}
	return e.reserving.Unlock, nil
}

// reserveOne is reserve for a call that has not looked its name up.
func (e *Engine) reserveOne(ctx context.Context, name string) (done func(), err error) {
	var unknown []string
	if e.config.Cluster != nil && e.templateFor(name).capped() {
		if _, err := view(e, name, func(*shard, *entry) bool { return true }); fault.ReasonOf(err) == fault.NotFound {
			unknown = append(unknown, name)
		}
	}
	return e.reserve(ctx, unknown)
}

func (t *template) capped() bool { return t != nil && t.GetMaxEstimators() > 0 }

// settleQuota sets each shard's part to what it has, and as much more as it wants and can get. It needs the reserving lock.
func (e *Engine) settleQuota(ctx context.Context, t *template, more map[int]int64) error {
	var parts map[int]int64
	var lapsed error
	err := e.config.Cluster.EditQuota(ctx, t.GetPattern(), func(taken []int64) {
		// Counted after taken was read, so that no count can replace that of a shard's next owner.
		have := e.countsOf(t.GetPattern())
		if lapsed = e.checkLease(); lapsed != nil {
			return
		}
		room := int64(t.GetMaxEstimators())
		for index := range taken {
			if n, mine := have[index]; mine {
				taken[index] = n
			}
			room -= taken[index]
		}
		parts = maps.Clone(have)
		for index := range have {
			granted := max(min(more[index], room), 0)
			taken[index], parts[index], room = taken[index]+granted, parts[index]+granted, room-granted
		}
	})
	if err = cmp.Or(err, lapsed); err == nil {
		_ = e.eachShard(func(s *shard) { s.quotas[t.GetPattern()] = parts[s.index] }) // one that has gone creates nothing
	}
	return err
}

// countsOf has an entry for each shard that is served.
func (e *Engine) countsOf(pattern string) map[int]int64 {
	counts := map[int]int64{}
	_ = e.eachShard(func(s *shard) { counts[s.index] = s.templated[pattern] })
	return counts
}

// settleQuotas catches up with deletions, imports, caps that are new, and shards that have moved.
func (e *Engine) settleQuotas() {
	e.reserving.Lock()
	defer e.reserving.Unlock()
	for pattern, t := range e.templates.Load().byPattern {
		settled := true
		_ = e.eachShard(func(s *shard) {
			part, known := s.quotas[pattern]
			settled = settled && (!t.capped() || known && part == s.templated[pattern])
		})
		if !settled && (e.checkLease() != nil || e.settleQuota(e.stopped, t, nil) != nil) {
			return // until the next time
		}
	}
}

// atCap needs the instantiating lock.
func (s *shard) atCap(t *template) bool {
	if s.engine.config.Cluster != nil {
		return t.capped() && s.templated[t.GetPattern()] >= s.quotas[t.GetPattern()]
	}
	return t.capped() && s.engine.madeBy(t.GetPattern()).Load() >= int64(t.GetMaxEstimators())
}
