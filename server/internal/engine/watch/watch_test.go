package watch

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/monro/monro/server/internal/fault"
)

func start(t testing.TB, h *Hub, name, prefix string) *Watcher {
	t.Helper()
	w, err := h.Watch(name, prefix)
	if err != nil {
		t.Fatal(err)
	}
	return w
}

func TestAWatcherGetsEachOfItsNamesOnce(t *testing.T) {
	h := NewHub(2)
	group, one := start(t, h, "", "lab/"), start(t, h, "lab/a", "")
	for _, name := range []string{"lab/ab", "other", "lab/a", "lab/ab"} {
		h.Changed(name)
	}
	h.Deleted("lab/gone")
	for w, want := range map[*Watcher][]string{group: {"lab/a", "lab/ab", "lab/gone"}, one: {"lab/a"}} {
		if got, overflow, err := w.Next(t.Context()); !slices.Equal(got, want) || overflow || err != nil {
			t.Errorf("got %q, %v, %v; want %q", got, overflow, err, want)
		}
	}
	ended, end := context.WithCancel(t.Context())
	end()
	if got, _, err := one.Next(ended); err == nil {
		t.Errorf("got %q, though nothing has changed", got)
	}
}

func TestAStalledWatcherIsBounded(t *testing.T) {
	h := NewHub(1)
	w := start(t, h, "", "")
	for i := range MaxUnread + 1 {
		h.Changed(strconv.Itoa(i))
	}
	h.Deleted("gone")
	if got, overflow, err := w.Next(t.Context()); len(got) != MaxUnread+1 || got[MaxUnread] != "gone" || !overflow || err != nil {
		t.Errorf("got %d names, %v, %v; want an overflow that keeps the deletion", len(got), overflow, err)
	}
	for range MaxUnread + 1 {
		h.Deleted("gone")
	}
	if _, _, err := w.Next(t.Context()); fault.ReasonOf(err) != fault.Unavailable {
		t.Errorf("got %v; want the watch to fail", err)
	}
}

func TestClosingFreesAPlace(t *testing.T) {
	h := NewHub(1)
	for _, name := range []string{"a", ""} {
		w := start(t, h, name, "")
		if _, err := h.Watch("b", ""); fault.ReasonOf(err) != fault.LimitExceeded {
			t.Errorf("got %v; want the limit", err)
		}
		w.Close()
	}
	if h.Count() != 0 || h.Watches("a") {
		t.Errorf("%d watchers are left", h.Count())
	}
}

func TestTheHubKnowsWhichNamesAreWatched(t *testing.T) {
	h := NewHub(10)
	for _, prefix := range []string{"lab/a", "lab/", "yard/", "lab/"} {
		start(t, h, "", prefix)
	}
	start(t, h, "lab/b", "")
	start(t, h, "roof", "")
	for name, want := range map[string]bool{"lab/a": true, "lab/z": true, "yard/a": true, "roof": true, "roof/a": false, "lab": false} {
		if h.Watches(name) != want {
			t.Errorf("%s is watched: %v", name, !want)
		}
	}
}

func TestWatchersThatComeGoAndReadAtAnyTimeMissNothing(t *testing.T) {
	type model struct {
		*Watcher
		name, prefix string
		unread       map[string]bool
	}
	ended, end := context.WithCancel(t.Context())
	end()
	names, prefixes := rapid.StringMatching(`[ab]{1,3}`), rapid.StringMatching(`[ab]{0,3}`)
	rapid.Check(t, func(r *rapid.T) {
		h := NewHub(MaxUnread)
		var models []*model
		join := func(name, prefix string) {
			models = append(models, &model{start(t, h, name, prefix), name, prefix, map[string]bool{}})
		}
		pick := func(r *rapid.T) int {
			if len(models) == 0 {
				r.Skip()
			}
			return rapid.IntRange(0, len(models)-1).Draw(r, "watcher")
		}
		r.Repeat(map[string]func(*rapid.T){
			"watch a name":   func(r *rapid.T) { join(names.Draw(r, "name"), "") },
			"watch a prefix": func(r *rapid.T) { join("", prefixes.Draw(r, "prefix")) },
			"write": func(r *rapid.T) {
				name := names.Draw(r, "name")
				h.notify(name, rapid.Bool().Draw(r, "deleted"))
				for _, m := range models {
					if m.name == name || m.name == "" && strings.HasPrefix(name, m.prefix) {
						m.unread[name] = true
					}
				}
			},
			"read": func(r *rapid.T) {
				m := models[pick(r)]
				got, overflow, _ := m.Next(ended) // it fails if there is no news
				if want := slices.Sorted(maps.Keys(m.unread)); !slices.Equal(got, want) || overflow {
					r.Fatalf("got %q, %v; want %q", got, overflow, want)
				}
				clear(m.unread)
			},
			"close": func(r *rapid.T) {
				i := pick(r)
				models[i].Close()
				models = slices.Delete(models, i, i+1)
			},
		})
	})
}

func TestAWriteDoesNoWorkForEachIdleWatcher(t *testing.T) {
	const names = 100
	allocations := func(watchers int) float64 {
		h, next := NewHub(watchers), 0
		for range watchers {
			start(t, h, "", "")
		}
		return testing.AllocsPerRun(1, func() {
			for range names {
				next++
				h.Changed(strconv.Itoa(next))
			}
		})
	}
	if one, many := allocations(1), allocations(1000); many > 2*one {
		t.Errorf("%d changes took %v allocations with one watcher, and %v with many", names, one, many)
	}
}

func BenchmarkChanged(b *testing.B) {
	for _, watchers := range []int{0, 1, 1000} {
		b.Run(fmt.Sprint(watchers, " idle watchers"), func(b *testing.B) {
			h := NewHub(watchers)
			for i := range watchers {
				start(b, h, "", []string{"", fmt.Sprint("other/", i)}[i%2])
			}
			for b.Loop() {
				h.Changed("lab/a")
			}
		})
	}
}
