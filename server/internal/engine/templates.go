package engine

import (
	"cmp"
	"context"
	"strings"

	"go.uber.org/zap"
	"google.golang.org/protobuf/proto"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/commit"
	"github.com/monro/monro/server/internal/engine/template"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/store"
)

// TemplateShard is the shard whose records hold the templates.
const TemplateShard = 0

// PutTemplate creates a template, or gives one that has the same spec its new cap and expiry.
func (e *Engine) PutTemplate(ctx context.Context, settings *monrov1.Template, dryRun bool) (*monrov1.Template, error) {
	t, err := template.New(e.config.Build, settings)
	if err != nil {
		return nil, err
	}
	described := e.templates.Describe(t) // before the commit, after which a failed one could take shards out of the count
	return described, e.editTemplates(ctx, t.Pattern(), dryRun, func(set *template.Set) (*template.Set, error) { return set.With(t) })
}

// RemoveTemplate deletes a template. Its estimators stay, and no longer expire.
func (e *Engine) RemoveTemplate(ctx context.Context, pattern string) error {
	return e.editTemplates(ctx, pattern, false, func(set *template.Set) (*template.Set, error) { return set.Without(pattern) })
}

// Templates describes those that choose takes from the current ones. It counts only the estimators under countPrefix.
func (e *Engine) Templates(ctx context.Context, countPrefix string, choose func(*template.Set) []*template.Template) (described []*monrov1.Template, err error) {
	// A template's own count would tell of others' names, if it reaches outside the prefix.
	under, shared := map[string]*monrov1.Template{}, map[string]*monrov1.Template{}
	chosen := choose(e.templates.Current())
	for _, t := range chosen {
		d := proto.CloneOf(t.Settings())
		if described = append(described, d); t.StaysUnder(countPrefix) {
			under[t.Pattern()] = d
		} else {
			shared[t.Pattern()] = d
		}
	}
	// This fails if a shard does not serve, since the counts would lack its estimators, and a node may have old templates.
	passedOver := false
	busy := func(s *shard) bool {
		skip := len(shared) == 0 && s.busy()
		passedOver = passedOver || skip
		return skip
	}
	err = e.Shards.eachOfExcept(ctx, busy, func(s *shard) {
		hasShared := false
		for pattern, count := range s.tally.All() {
			if d := under[pattern]; d != nil {
				d.EstimatorCount += uint32(count)
			}
			hasShared = hasShared || shared[pattern] != nil
		}
		if !hasShared {
			return
		}
		s.entries.names.Ascend(countPrefix, countPrefix, func(name string) bool {
			if d := shared[s.entries.get(name).Meta().Template]; d != nil {
				d.EstimatorCount++
			}
			return true
		})
	})
	// Clients ask before they write to a new name, so the running totals stand in for a wait on a long batch.
	for i := 0; passedOver && i < len(chosen); i++ {
		described[i] = e.templates.Describe(chosen[i])
	}
	return described, err
}

// editTemplates changes the template with one pattern, on the shard that holds them all.
func (e *Engine) editTemplates(ctx context.Context, pattern string, dryRun bool, edit func(*template.Set) (*template.Set, error)) error {
	if err := e.admit(ctx); err != nil {
		return err
	}
	var pending commit.Pending
	err := e.Shards.at(TemplateShard).locked(func(s *shard) error {
		defer pending.Follow(&s.commits)
		edited, err := edit(s.templates)
		if err == nil && !dryRun {
			s.templates = edited
			e.templates.Publish(edited)
			s.backlog.SaveTemplate(pattern)
		}
		return err
	})
	return cmp.Or(pending.Wait(ctx), err)
}

// SetTemplates takes the stored templates, in an engine that does not hold their shard.
func (e *Engine) SetTemplates(each func(visit func(store.Record) error) error) error {
	// Not a lock, which would make the lease wait for the loading of that shard.
	before := e.templates.Current()
	if e.Shards.Holds(TemplateShard) {
		return nil
	}
	var all []*template.Template
	err := each(func(stored store.Record) error {
		t, err := template.Parse(e.config.Build, stored.Value)
		all = append(all, t)
		return err
	})
	if err == nil {
		e.templates.PublishAfter(before, template.NewSet(all...)) // if it has been loaded meanwhile, it has the newest
	}
	return err
}

// instantiateFor creates a missing estimator, if its template is one that the call suits.
func (s *shard) instantiateFor(name string, ofStates bool, suits func(*template.Template) bool) error {
	if s.entries.get(name) != nil {
		return nil
	}
	t := s.env.templates.Current().Match(name)
	if t == nil {
		return nil
	} else if !suits(t) {
		return fault.WrongKind.Errorf("%q would come from the template %q, whose kind or width does not suit this call", name, t.Pattern())
	}
	return s.tally.WithinCap(t, name, func() error {
		if err := s.env.meter.CheckEstimator(t.Size()); err != nil {
			return err
		}
		fresh, err := s.env.newEntry(strings.Clone(name), t.SpecFor(ofStates))
		if err == nil {
			s.create(fresh, t.Pattern())
		}
		return err
	})
}

// quotaCluster is a cluster as the templates see it, in which each shard is a group with its own quota.
type quotaCluster struct {
	Membership
	engine *Engine
}

func (c quotaCluster) GroupOf(name string) int { return c.engine.Shards.Of(name) }

func (c quotaCluster) CheckLease() error { return c.engine.checkLease() }

func (c quotaCluster) EachTally(visit func(int, *template.Tally)) {
	_ = c.engine.Shards.each(func(s *shard) { visit(s.index, s.tally) }) // one that does not serve creates nothing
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
		if err := e.Shards.read(name, withEntry(name, func(*shard, *entry) error { return nil })); fault.ReasonOf(err) == fault.NotFound {
			unknown = append(unknown, name)
		}
	}
	return e.reserve(ctx, unknown)
}
