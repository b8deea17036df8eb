package pebblestore

import (
	"errors"
	"math/rand/v2"
	"sync"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
	"go.uber.org/zap"
)

func TestAPowerCutWhileOpeningLeavesAStoreThatOpens(t *testing.T) {
	const cutsPerSync = 8
	memory, rng := vfs.NewCrashableMem(), rand.New(rand.NewPCG(1, 0))
	var mu sync.Mutex
	var remains []vfs.FS
	disk := errorfs.Wrap(memory, errorfs.InjectorFunc(func(op errorfs.Op) error {
		mu.Lock()
		defer mu.Unlock()
		for i := 0; i < cutsPerSync && op.Kind == errorfs.OpFileSync; i++ {
			remains = append(remains, memory.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: 50, RNG: rng}))
		}
		return nil
	}))
	use := func(disk vfs.FS) {
		s, err := Open(Options{Dir: "data", FS: disk, Logger: zap.NewNop()})
		if err == nil {
			err = errors.Join(s.Commit(t.Context(), put("a", 1)), s.Close())
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	use(disk)
	use(disk)
	for _, left := range remains {
		use(left)
	}
}
