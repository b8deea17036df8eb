package watch

import (
	"context"
	"slices"
	"strconv"
	"testing"

	"github.com/monro/monro/server/internal/fault"
)

func start(t *testing.T, h *Hub, name, prefix string) *Watcher {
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
	if names, prefixes := h.Watched(); h.Count()+len(names)+len(prefixes) != 0 {
		t.Errorf("%d watchers are left, of %q and %q", h.Count(), names, prefixes)
	}
}

func TestWatchedCoversEachNameOnce(t *testing.T) {
	h := NewHub(10)
	for _, prefix := range []string{"lab/a", "lab/", "yard/", "lab/"} {
		start(t, h, "", prefix)
	}
	start(t, h, "lab/b", "")
	start(t, h, "roof", "")
	if names, prefixes := h.Watched(); !slices.Equal(names, []string{"roof"}) || !slices.Equal(prefixes, []string{"lab/", "yard/"}) {
		t.Errorf("got %q and %q", names, prefixes)
	}
}
