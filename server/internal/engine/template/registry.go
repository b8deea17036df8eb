package template

import (
	"iter"
	"maps"
	"sync"
	"sync/atomic"
	"time"

	"google.golang.org/protobuf/proto"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/fault"
)

// A Registry is a daemon's current templates, and the count of what each has made. It is safe for concurrent use.
type Registry struct {
	current atomic.Pointer[Set]
	totals  sync.Map // of *atomic.Int64, by pattern
	cluster Cluster  // nil for a daemon alone
	// creating makes tallies take turns, so that a cap is exact. reserving does the same for changes to quotas.
	creating, reserving sync.Mutex
}

// NewRegistry returns one without templates. Without a cluster, it alone keeps the caps.
func NewRegistry(cluster Cluster) *Registry {
	r := &Registry{cluster: cluster}
	r.Publish(&Set{})
	return r
}

// Current returns the templates in force.
func (r *Registry) Current() *Set { return r.current.Load() }

// Publish puts templates in force.
func (r *Registry) Publish(set *Set) { r.current.Store(set) }

// PublishAfter is Publish, unless others have been published since before was current.
func (r *Registry) PublishAfter(before, set *Set) { r.current.CompareAndSwap(before, set) }

// Describe returns a template's settings, with how many of its estimators this daemon holds.
func (r *Registry) Describe(t *Template) *monrov1.Template {
	described := proto.CloneOf(t.settings)
	described.EstimatorCount = uint32(r.total(t.Pattern()).Load())
	return described
}

func (r *Registry) total(text string) *atomic.Int64 {
	count, found := r.totals.Load(text)
	if !found {
		count, _ = r.totals.LoadOrStore(text, &atomic.Int64{})
	}
	return count.(*atomic.Int64)
}

// A Tally counts one group of estimators, by the pattern of the template that made them. It is not safe for concurrent use.
type Tally struct {
	registry *Registry
	// quotas are how high the counts may go, in a cluster.
	counts, quotas map[string]int64
	closed         bool
}

// NewTally returns an empty one.
func (r *Registry) NewTally() *Tally {
	return &Tally{registry: r, counts: map[string]int64{}, quotas: map[string]int64{}}
}

// Add counts estimators, or with a negative number takes them off. Those with no pattern are no template's.
func (y *Tally) Add(text string, estimators int64) {
	if text == "" || y.closed {
		return
	}
	y.registry.total(text).Add(estimators)
	if y.counts[text] += estimators; y.counts[text] == 0 {
		delete(y.counts, text)
	}
}

// All yields the counts that are not 0, by pattern.
func (y *Tally) All() iter.Seq2[string, int64] { return maps.All(y.counts) }

// Close takes all of the group off. Later additions are ignored.
func (y *Tally) Close() {
	for text, estimators := range y.counts {
		y.Add(text, -estimators)
	}
	y.closed = true
}

// WithinCap calls create, which is to make the named estimator and add it to the tally, unless t has made all that it may.
func (y *Tally) WithinCap(t *Template, name string, create func() error) error {
	r := y.registry
	r.creating.Lock()
	defer r.creating.Unlock()
	made, allowed := r.total(t.Pattern()).Load(), int64(t.settings.GetMaxEstimators())
	if r.cluster != nil {
		made, allowed = y.counts[t.Pattern()], y.quotas[t.Pattern()]
	}
	if t.Capped() && made >= allowed {
		return fault.LimitExceeded.Errorf("the template %q has its %d estimators, so %q was not created; raise its cap, or delete some", t.Pattern(), t.settings.GetMaxEstimators(), name)
	}
	return create()
}

// Expiries returns for how long the group's estimators may be idle, by pattern. It leaves out those that never expire.
func (y *Tally) Expiries() map[string]time.Duration {
	expiries, set := map[string]time.Duration{}, y.registry.Current()
	for text := range y.counts {
		if expiry := set.Get(text).Settings().GetIdleExpiry(); expiry != nil {
			expiries[text] = expiry.AsDuration()
		}
	}
	return expiries
}
