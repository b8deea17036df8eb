package server_test

import (
	"math/rand/v2"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/monro/monro/internal/testing/crashfs"
)

// lastGasp is how long the disk stalls before it fails, so that an answer which did not wait for it arrives.
const lastGasp = time.Millisecond

// A crashDisk serves one life of a server, and fails at a chosen write. The server
// runs on after a power cut, but nothing that it then writes or says counts.
type crashDisk struct {
	memory *crashfs.FS
	keep   vfs.CrashCloneCfg
	// lag is how long the disk outlasts the network, which leaves writes that are durable but unanswered.
	lag time.Duration

	mu      sync.Mutex
	watched func(errorfs.Op) bool
	left    int
	strike  func() error

	// dead is set before remains are taken, so an answer that comes while it is unset is older than they are.
	dead    atomic.Bool
	once    sync.Once
	remains *vfs.MemFS
}

func newCrashDisk(memory *vfs.MemFS, rng *rand.Rand) *crashDisk {
	kept := []int{0, 100, rng.IntN(100), rng.IntN(100)}[rng.IntN(4)]
	d := &crashDisk{memory: crashfs.Wrap(memory), keep: vfs.CrashCloneCfg{UnsyncedDataPercent: kept, RNG: rand.New(rand.NewPCG(rng.Uint64(), 0))}}
	if rng.IntN(4) == 0 {
		d.lag = time.Duration(rng.Int64N(int64(lastGasp)))
	}
	return d
}

func (d *crashDisk) fs() vfs.FS {
	return errorfs.Wrap(d.memory, errorfs.InjectorFunc(func(op errorfs.Op) error {
		d.mu.Lock()
		defer d.mu.Unlock()
		if d.left > 0 && d.watched(op) {
			if d.left--; d.left == 0 {
				return d.strike()
			}
		}
		return nil
	}))
}

// after lets so many watched operations pass, and calls strike just before the next.
func (d *crashDisk) after(operations int, watched func(errorfs.Op) bool, strike func() error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.left, d.watched, d.strike = operations+1, watched, strike
}

func isDiskWrite(op errorfs.Op) bool { return op.Kind.ReadOrWrite() == errorfs.OpIsWrite }

func isLogSync(op errorfs.Op) bool {
	return strings.HasSuffix(op.Path, ".log") && (op.Kind == errorfs.OpFileSync || op.Kind == errorfs.OpFileSyncData)
}

func (d *crashDisk) cutPowerAfter(writes int) {
	d.after(writes, isDiskWrite, func() error {
		time.Sleep(lastGasp)
		if d.dead.Store(true); d.lag > 0 {
			time.AfterFunc(d.lag, func() { d.takeRemains() })
		} else {
			d.takeRemains()
		}
		return nil
	})
}

// cutPower returns what is left on the disk: all that was synced, and some of the rest.
func (d *crashDisk) cutPower() *vfs.MemFS {
	d.dead.Store(true)
	return d.takeRemains()
}

// failSyncAfter fails one sync. Later ones succeed but save nothing, as when a kernel
// has dropped the pages. The power stays on, so the clients believe every answer.
func (d *crashDisk) failSyncAfter(syncs int) {
	d.after(syncs, isLogSync, func() error {
		time.Sleep(lastGasp)
		d.takeRemains()
		return errorfs.ErrInjected
	})
}

func (d *crashDisk) takeRemains() *vfs.MemFS {
	d.once.Do(func() { d.remains = d.memory.CrashClone(d.keep) })
	return d.remains
}
