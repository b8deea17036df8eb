package server_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/monro/monro/server"
	"github.com/monro/monro/server/internal/kinds"
)

var (
	crashCount = flag.Int("crashes", 60, "how many times the crash test cuts the power")
	crashSeed  = flag.Uint64("crash-seed", 1, "the seed of the crash tests")
)

const (
	crashActors = 4
	crashShards = 4
	// crashPieceBytes is a state or two, so that most checkpoints take several commits.
	crashPieceBytes = 600
	// crashReserve makes Pebble's memtables small, so that it flushes and compacts under load.
	crashReserve = 8 << 20
	// crashPatience bounds a life, which takes a moment unless it hangs.
	crashPatience = time.Minute
)

// A crashHistory is one store, the servers that run on it in turn, and the clients that outlive them.
type crashHistory struct {
	*testing.T
	rng    *rand.Rand
	disk   *crashDisk
	actors []*actor
	lives  int
	cuts   map[string]int
}

func TestPowerCutsLoseNothingAndCountNothingTwice(t *testing.T) {
	h := newCrashHistory(t)
	h.cutDuringRecovery() // the store is still being made
	for range *crashCount - 1 {
		switch h.rng.IntN(5) {
		case 0:
			h.cutDuringRecovery()
		case 1:
			h.cutDuringShutdown()
		default:
			h.cutUnderLoad()
		}
	}
	h.finish()
}

func TestAFailedSyncIsNeverAcknowledgedAndStopsTheServer(t *testing.T) {
	h := newCrashHistory(t)
	for range 10 {
		h.cutUnderLoad()
		s := h.recover()
		h.disk.failSyncAfter(h.rng.IntN(4))
		h.check(s, h.drive(s, (*actor).work))
		select {
		case err := <-s.Failed():
			if !errors.Is(err, errorfs.ErrInjected) {
				t.Fatalf("the server failed with %v; want the error of the sync", err)
			}
		default:
			t.Fatal("the server has not reported its failure")
		}
		if s.Close() == nil {
			t.Fatal("the server claims a clean shutdown")
		}
	}
	h.finish()
}

func newCrashHistory(t *testing.T) *crashHistory {
	h := &crashHistory{T: t, rng: rand.New(rand.NewPCG(*crashSeed, 0)), cuts: map[string]int{}}
	for i := range crashActors {
		h.actors = append(h.actors, newActor(fmt.Sprint("writer", i), rand.New(rand.NewPCG(*crashSeed, uint64(i+1)))))
	}
	for i, example := range kinds.Examples() {
		h.actors[i%crashActors].adopt(example)
	}
	for _, a := range h.actors {
		a.adoptFamily("any", kinds.Examples())
		a.adoptFamily("filters", slices.DeleteFunc(kinds.Examples(), func(example string) bool { return parseSpec(t, example).GetFilter() == nil }))
		a.series = a.adoptFamily(seriesGroup, seriesExamples)
	}
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("seed %d failed in life %d. It fixes the calls and the cuts, but not how goroutines interleave, so repeat it with\n"+
				"go test ./server -run '^%s$' -crash-seed %[1]d -crashes %[4]d -count 20 -failfast", *crashSeed, h.lives, t.Name(), *crashCount)
		}
	})
	return h
}

// powerUp begins a life with what the one before has left.
func (h *crashHistory) powerUp() {
	memory := vfs.NewCrashableMem()
	if h.disk != nil {
		memory = h.disk.cutPower()
	}
	h.disk = newCrashDisk(memory, h.rng)
	h.lives++
}

func (h *crashHistory) start() *server.Server {
	config := server.Config{DataDir: "var/data", Shards: crashShards, Limits: server.Limits{DiskReserve: crashReserve}}
	s, err := server.Start(context.Background(), config.OnDisk(h.disk.fs(), crashPieceBytes))
	must(h, err)
	return s
}

// recover starts a server, and holds what it has recovered against the model.
func (h *crashHistory) recover() *server.Server {
	h.powerUp()
	s := h.start()
	h.check(s, h.drive(s, (*actor).audit))
	return s
}

// check ends the test after an error, and leaves no server behind.
func (h *crashHistory) check(s *server.Server, err error) {
	h.Helper()
	if err != nil {
		h.Fatal(errors.Join(err, s.Close()))
	}
}

// drive has all the actors do a job at once, each on a connection of its own.
func (h *crashHistory) drive(s *server.Server, job func(*actor, link) error) error {
	ctx, cancel := context.WithTimeout(h.Context(), crashPatience)
	defer cancel()
	group, ctx := errgroup.WithContext(ctx)
	for _, a := range h.actors {
		group.Go(func() error {
			conn, err := grpc.NewClient(s.GRPCAddress(), grpc.WithTransportCredentials(insecure.NewCredentials()))
			if err != nil {
				return err
			}
			defer conn.Close()
			transport := &http.Transport{}
			defer transport.CloseIdleConnections()
			return job(a, link{ctx, conn, h.disk, transport, s.HTTPAddress()})
		})
	}
	return group.Wait()
}

// lifespan is a number of writes to the disk: mostly few, and at times enough to fill a memtable.
func (h *crashHistory) lifespan() int {
	if h.rng.IntN(10) == 0 {
		return h.rng.IntN(1000)
	}
	return h.rng.IntN(100)
}

func (h *crashHistory) cutUnderLoad() {
	s := h.recover()
	h.disk.cutPowerAfter(h.lifespan())
	h.check(s, h.drive(s, (*actor).work))
	if !h.disk.dead.Load() {
		h.check(s, errors.New("the server stopped answering while it had power"))
	}
	h.noteCut("load")
	must(h, s.Close())
}

func (h *crashHistory) cutDuringRecovery() {
	const writesToRecover = 40
	h.powerUp()
	h.disk.cutPowerAfter(h.rng.IntN(writesToRecover))
	s := h.start()
	h.noteCut("recovery")
	must(h, s.Close())
}

func (h *crashHistory) cutDuringShutdown() {
	const writesToStop = 24
	s, due, driven := h.recover(), make(chan struct{}), make(chan error, 1)
	h.disk.after(h.lifespan(), isDiskWrite, func() error {
		close(due)
		return nil
	})
	go func() { driven <- h.drive(s, (*actor).work) }()
	select {
	case <-due:
	case err := <-driven:
		h.check(s, errors.Join(err, errors.New("the clients stopped before the server did")))
	}
	h.disk.cutPowerAfter(h.rng.IntN(writesToStop))
	must(h, errors.Join(s.Close(), <-driven))
	h.noteCut("shutdown")
}

// noteCut cuts the power now, if the phase was over too soon for the cut that was planned.
func (h *crashHistory) noteCut(phase string) {
	if h.disk.dead.Load() {
		h.cuts["during "+phase]++
	} else {
		h.cuts["just after "+phase]++
	}
	h.disk.cutPower()
}

// finish settles what is in doubt, and checks that the history has not been an idle one.
func (h *crashHistory) finish() {
	s := h.recover()
	h.check(s, h.drive(s, (*actor).settle))
	must(h, s.Close())
	must(h, h.recover().Close())

	events := map[string]int{}
	for _, a := range h.actors {
		for event, count := range a.events {
			events[event] += count
		}
	}
	h.Logf("power cuts: %v\nevents: %v", h.cuts, events)
	if events[doubtKept]+events[doubtLost] == 0 {
		h.Error("no call was ever in doubt, so the history has shown nothing")
	}
}
