package notes

import (
	"maps"
	"reflect"
	"slices"
	"testing"
	"time"
)

func TestAFolderHasOneHolderAtATime(t *testing.T) {
	const lease = time.Minute
	unsaved := map[string]bool{}
	b := NewBook(func(key string, _ int) { unsaved[key] = true })
	now := time.Now()
	step := func(after time.Duration, holder string, r Request, held bool) Reply {
		t.Helper()
		now, r.Folder, r.Holder, r.Lease = now.Add(after), "f", holder, lease
		reply := b.Apply(r, now)
		if reply.Held != held {
			t.Fatalf("%+v was answered with %+v", r, reply)
		}
		return reply
	}
	b.Put("fx/other", []byte("x"))
	first := step(0, "a", Request{Take: true, Put: map[string][]byte{"kept": {1}, "gone": {2}}}, true)
	step(lease-1, "b", Request{Take: true}, false)
	step(0, "a", Request{Put: map[string][]byte{"gone": nil}}, true)
	step(lease-1, "b", Request{Take: true}, false)
	step(lease, "b", Request{}, false)
	second := step(0, "b", Request{Take: true}, true)
	if !reflect.DeepEqual(second.Notes, map[string][]byte{"kept": {1}}) || second.Identity != first.Identity || first.Identity == "" {
		t.Errorf("the second holder got %+v, after %+v", second, first)
	}
	step(0, "a", Request{Put: map[string][]byte{"late": {3}}, Release: true}, false)

	// A shard that moves keeps its claims, and gives each a whole lease.
	old := b
	b, now = NewBook(func(string, int) {}), time.Now()
	for key, value := range old.Under("") {
		b.Load(key, value)
	}
	step(lease/2, "c", Request{Take: true}, false)
	step(0, "b", Request{Release: true}, true)
	step(0, "c", Request{Take: true}, true)

	if got, want := slices.Sorted(maps.Keys(unsaved)), []string{"f#holder", "f/gone", "f/kept", "fx/other", "identity"}; !slices.Equal(got, want) {
		t.Errorf("%q were saved; want %q", got, want)
	}
}
