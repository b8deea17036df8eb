package engine

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
)

func TestTheIndexAgreesWithAMap(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, names := range []int{4, 30, 1000} {
		x, want := newIndex(), map[string]*entry{}
		for range 20_000 {
			name := strconv.Itoa(random.IntN(names))
			if x.get(name) != want[name] {
				t.Fatalf("of %d names, %s is wrong", names, name)
			}
			if want[name] != nil && random.IntN(3) > 0 {
				x.remove(want[name])
				delete(want, name)
			} else {
				want[name] = &entry{name: name}
				x.put(want[name])
			}
		}
		if n := len(slices.Collect(x.all())); n != len(want) || x.count != n {
			t.Errorf("it yields %d and counts %d; want %d", n, x.count, len(want))
		}
	}
}
