package template

import (
	"cmp"
	"context"
	"slices"
)

// A Cluster shares each template's cap out through its database, among numbered groups of estimators
// that move between nodes. A group takes its quota before it creates an estimator, and gives back what it does not use.
type Cluster interface {
	GroupOf(name string) int
	// EachTally visits the groups that this node serves, each while nothing else uses its tally.
	EachTally(visit func(group int, tally *Tally))
	// CheckLease fails if another node may have taken them.
	CheckLease() error
	// EditQuota changes, atomically, how many estimators of a template each group has taken.
	EditQuota(ctx context.Context, pattern string, edit func(taken []int64)) error
}

// Reserve lets capped templates create some names that do not exist, as far as
// their caps allow, until done is called. Outside a cluster there is nothing to do.
func (r *Registry) Reserve(ctx context.Context, names []string) (done func(), err error) {
	if r.cluster == nil || len(names) == 0 {
		return func() {}, nil
	}
	r.reserving.Lock()
	wanted := map[*Template]map[int]int64{}
	for _, name := range slices.Compact(slices.Sorted(slices.Values(names))) {
		if t := r.Current().Match(name); t != nil {
			if wanted[t] == nil {
				wanted[t] = map[int]int64{}
			}
			wanted[t][r.cluster.GroupOf(name)]++
		}
	}
	for t, more := range wanted {
		if err := r.settle(ctx, t, more); err != nil {
			r.reserving.Unlock()
			return nil, err
		}
	}
	return r.reserving.Unlock, nil
}

// settle sets each group's quota to what it has, and as much more as it wants and can get. It needs the reserving lock.
func (r *Registry) settle(ctx context.Context, t *Template, more map[int]int64) error {
	quotas := map[int]int64{}
	var lapsed error
	err := r.cluster.EditQuota(ctx, t.Pattern(), func(taken []int64) {
		// Counted after taken was read, so that no count can replace that of a group's next owner.
		clear(quotas)
		r.cluster.EachTally(func(group int, y *Tally) { quotas[group] = y.counts[t.Pattern()] })
		if lapsed = r.cluster.CheckLease(); lapsed != nil {
			return
		}
		room := int64(t.settings.GetMaxEstimators())
		for group := range taken {
			if count, mine := quotas[group]; mine {
				taken[group] = count
			}
			room -= taken[group]
		}
		for group := range quotas {
			granted := max(min(more[group], room), 0)
			taken[group], quotas[group], room = taken[group]+granted, quotas[group]+granted, room-granted
		}
	})
	if err = cmp.Or(err, lapsed); err == nil {
		r.cluster.EachTally(func(group int, y *Tally) { y.quotas[t.Pattern()] = quotas[group] })
	}
	return err
}

// SettleQuotas catches up with deletions, imports, caps that are new, and groups that have moved. What fails waits for the next call.
func (r *Registry) SettleQuotas(ctx context.Context) {
	r.reserving.Lock()
	defer r.reserving.Unlock()
	for text, t := range r.Current().byPattern {
		settled := true
		r.cluster.EachTally(func(_ int, y *Tally) {
			quota, known := y.quotas[text]
			settled = settled && (!t.Capped() || known && quota == y.counts[text])
		})
		if !settled && (r.cluster.CheckLease() != nil || r.settle(ctx, t, nil) != nil) {
			return
		}
	}
}
