package engine

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"unsafe"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/instance"
	"github.com/monro/monro/server/internal/kinds"
)

func TestTheIndexAgreesWithAMap(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	spec := &monrov1.Spec{Kind: &monrov1.Spec_Mean{Mean: &monrov1.MeanSpec{}}}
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
				named, _ := instance.Builder(kinds.Build).New(name, spec)
				want[name] = &entry{Instance: *named}
				x.put(want[name])
			}
		}
		if n := len(slices.Collect(x.all())); n != len(want) || x.count != n {
			t.Errorf("it yields %d and counts %d; want %d", n, x.count, len(want))
		}
	}
}

func TestAnEntryFillsFourCacheLines(t *testing.T) {
	if size := unsafe.Sizeof(entry{}); size != 256 && strconv.IntSize == 64 {
		t.Errorf("an entry has %d bytes; want 256", size)
	}
}
