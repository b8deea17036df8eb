package template

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"testing"
	"time"

	"google.golang.org/protobuf/types/known/durationpb"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/kinds"
)

func mean(t *testing.T, settings *monrov1.Template) *Template {
	t.Helper()
	settings.Spec = cmp.Or(settings.Spec, &monrov1.Spec{Kind: &monrov1.Spec_Mean{Mean: &monrov1.MeanSpec{}}})
	made, err := New(kinds.Build, settings)
	if err != nil {
		t.Fatal(err)
	}
	return made
}

func TestASetNeverChanges(t *testing.T) {
	rest, one := mean(t, &monrov1.Template{Pattern: "a/**"}), mean(t, &monrov1.Template{Pattern: "a/*"})
	first := NewSet(rest)
	second, err1 := first.With(one)
	third, err2 := second.Without("a/**")
	if err := errors.Join(err1, err2); err != nil {
		t.Fatal(err)
	}
	for set, want := range map[*Set][3]*Template{first: {rest, rest}, second: {one, rest}, third: {one}} {
		if got := [3]*Template{set.Match("a/b"), set.Match("a/b/c"), set.Match("a/..")}; got != want {
			t.Errorf("a set of %d matches %v, want %v", len(set.All()), got, want)
		}
	}
	quantile := mean(t, &monrov1.Template{Pattern: "a/*", Spec: &monrov1.Spec{Kind: &monrov1.Spec_Quantile{Quantile: &monrov1.QuantileSpec{}}}})
	_, conflict := third.With(quantile)
	if _, missing := third.Without("a/**"); fault.ReasonOf(conflict) != fault.SpecConflict || fault.ReasonOf(missing) != fault.NotFound {
		t.Errorf("got %v and %v", conflict, missing)
	}
}

func TestOnlyEstimatorsOfAStandingTemplateExpire(t *testing.T) {
	brief := mean(t, &monrov1.Template{Pattern: "brief/*", IdleExpiry: durationpb.New(time.Minute)})
	long := mean(t, &monrov1.Template{Pattern: "long/*", IdleExpiry: durationpb.New(time.Hour)})
	lasting := mean(t, &monrov1.Template{Pattern: "lasting/*"})
	for set, want := range map[*Set]time.Duration{NewSet(lasting): 0, NewSet(lasting, long): time.Minute, NewSet(long, brief): 6 * time.Second} {
		if got := set.ExpiryPeriod(); got != want {
			t.Errorf("the period is %v, want %v", got, want)
		}
	}
	r := NewRegistry(nil)
	r.Publish(NewSet(brief, long, lasting))
	tally := r.NewTally()
	for _, text := range []string{"", "brief/*", "lasting/*", "deleted/*"} {
		tally.Add(text, 1)
	}
	if got := tally.Expiries(); !maps.Equal(got, map[string]time.Duration{"brief/*": time.Minute}) {
		t.Errorf("got %v", got)
	}
}

// fill tries to create so many estimators, and returns how many it could.
func fill(tally *Tally, t *Template, tries int) (made int) {
	for range tries {
		_ = tally.WithinCap(t, "name", func() error { // a refusal shows in the count
			tally.Add(t.Pattern(), 1)
			made++
			return nil
		})
	}
	return made
}

func TestACapHoldsAcrossTallies(t *testing.T) {
	r, capped := NewRegistry(nil), mean(t, &monrov1.Template{Pattern: "*", MaxEstimators: 5})
	a, b := r.NewTally(), r.NewTally()
	got := []int{fill(a, capped, 3), fill(b, capped, 3)}
	a.Close()
	a.Add("*", 1)
	if got = append(got, fill(b, capped, 9)); !slices.Equal(got, []int{3, 2, 3}) || r.Describe(capped).GetEstimatorCount() != 5 {
		t.Errorf("they made %v, and have %v", got, r.Describe(capped))
	}
}

// A node serves one group, and shares the database's row with the other nodes.
type node struct {
	*Registry
	group  int
	tally  *Tally
	taken  []int64
	lapsed error
}

func (n *node) GroupOf(string) int                { return n.group }
func (n *node) EachTally(visit func(int, *Tally)) { visit(n.group, n.tally) }
func (n *node) CheckLease() error                 { return n.lapsed }
func (n *node) EditQuota(_ context.Context, _ string, edit func([]int64)) error {
	edit(n.taken)
	return nil
}

func TestNodesShareACap(t *testing.T) {
	capped, taken := mean(t, &monrov1.Template{Pattern: "*", MaxEstimators: 4}), make([]int64, 2)
	a, b := &node{taken: taken}, &node{group: 1, taken: taken}
	for _, n := range []*node{a, b} {
		n.Registry = NewRegistry(n)
		n.tally = n.NewTally()
		n.Publish(NewSet(capped))
	}
	expect := func(n *node, want int, names ...string) {
		t.Helper()
		if done, err := n.Reserve(t.Context(), names); err == nil {
			defer done()
		}
		if got := fill(n.tally, capped, len(names)); got != want {
			t.Errorf("it made %d, want %d; the quotas are %v", got, want, taken)
		}
	}
	expect(a, 3, "x", "y", "x", "z")
	expect(b, 1, "u", "v")
	a.tally.Add("*", -2)
	expect(b, 0, "v")
	a.SettleQuotas(t.Context())
	b.lapsed = errors.New("the lease has run out")
	expect(b, 0, "v")
	b.lapsed = nil
	expect(b, 2, "p", "q", "r")
}
