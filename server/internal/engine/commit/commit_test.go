package commit

import (
	"context"
	"errors"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/store"
)

var errDisk = errors.New("the disk failed")

// A disk shows the test each commit, as the keys of its records, and ends it as the test says.
type disk struct {
	store.Store
	begun   chan string
	verdict chan error
}

func (d disk) Commit(_ context.Context, changes []store.Change) error {
	keys := ""
	for _, change := range changes {
		for _, record := range change.Records {
			keys += record.Key
		}
	}
	d.begun <- keys
	return <-d.verdict
}

func (d disk) expect(t *testing.T, want string) {
	t.Helper()
	if got := <-d.begun; got != want {
		t.Errorf("the commit has %q, want %q", got, want)
	}
}

type source struct {
	mu             sync.Mutex
	handle         Handle
	change         store.Change
	broken, failed error
}

func (s *source) Mutex() *sync.Mutex { return &s.mu }

func (s *source) Handle() *Handle { return &s.handle }

func (s *source) Drain(*[]byte) (change store.Change, _ error) {
	change, s.change = s.change, store.Change{}
	return change, s.broken
}

func (s *source) Failed(cause error) { s.failed = cause }

func (s *source) write(key string, bytes int) (pending Pending) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.change.Records = append(s.change.Records, store.Record{Key: key})
	s.handle.Schedule(bytes)
	pending.Follow(&s.handle)
	return pending
}

// whileCommitting runs a test while the disk is busy with a first write, by a.
func whileCommitting(t *testing.T, test func(t *testing.T, c *Committer, d disk, a, b *source)) {
	synctest.Test(t, func(t *testing.T) {
		d, a, b := disk{begun: make(chan string), verdict: make(chan error)}, &source{}, &source{}
		c := Start(d, nil)
		defer c.Close()
		a.handle, b.handle = c.Register(0, a), c.Register(1, b)
		a.write("first", 0)
		d.expect(t, "first")
		test(t, c, d, a, b)
	})
}

// blocks reports whether a wait outlasts all that can happen without the test.
func blocks(t *testing.T, wait func(context.Context) error) bool {
	ctx, cancel := context.WithTimeout(t.Context(), time.Hour)
	defer cancel()
	return wait(ctx) != nil && ctx.Err() != nil
}

func TestWritesDuringACommitShareTheNext(t *testing.T) {
	whileCommitting(t, func(t *testing.T, _ *Committer, d disk, a, b *source) {
		var repeat Pending // of the first write, which changes nothing more
		repeat.Follow(&a.handle)
		a.write("1", 0)
		a.write("2", 0)
		later := b.write("3", 0)
		if !blocks(t, repeat.Wait) {
			t.Error("a repeat did not wait for the commit of its original")
		}
		d.verdict <- nil
		d.expect(t, "123")
		if repeat.Wait(t.Context()) != nil || !blocks(t, later.Wait) {
			t.Error("a write was not answered by its own commit")
		}
		d.verdict <- nil
		if got, err := After(later, "done").Wait(t.Context()); got != "done" || err != nil {
			t.Errorf("got %q, %v", got, err)
		}
	})
}

func TestAFailedCommitIsToldToItsSourcesAndWaiters(t *testing.T) {
	whileCommitting(t, func(t *testing.T, c *Committer, d disk, a, b *source) {
		pending := b.write("1", 0)
		d.verdict <- nil
		d.expect(t, "1")
		d.verdict <- errDisk
		if err := pending.Wait(t.Context()); fault.ReasonOf(err) != fault.Unavailable || a.failed != nil || !errors.Is(b.failed, errDisk) {
			t.Errorf("the waiter got %v, and the sources %v and %v", err, a.failed, b.failed)
		}
		if err := c.Close(); !errors.Is(err, errDisk) {
			t.Errorf("closing gave %v", err)
		}
	})
}

func TestASourceThatCannotDrainFailsAlone(t *testing.T) {
	whileCommitting(t, func(t *testing.T, _ *Committer, d disk, a, b *source) {
		a.broken = errors.New("it cannot be saved")
		pending := a.write("1", 0)
		b.write("2", 0)
		d.verdict <- nil
		d.expect(t, "2")
		d.verdict <- nil
		if err := pending.Wait(t.Context()); err == nil || a.failed == nil || b.failed != nil {
			t.Errorf("the waiter got %v, and the sources %v and %v", err, a.failed, b.failed)
		}
	})
}

func TestAFullGroupHoldsWritesBack(t *testing.T) {
	whileCommitting(t, func(t *testing.T, c *Committer, d disk, a, b *source) {
		if a.write("1", MaxGroupBytes-1); blocks(t, c.Admit) {
			t.Error("a write was held back while there was room")
		}
		if b.write("2", 1); !blocks(t, c.Admit) {
			t.Error("a write was admitted to a full group")
		}
		d.verdict <- nil
		d.expect(t, "12")
		if blocks(t, c.Admit) {
			t.Error("a write was held back after the group had gone")
		}
		d.verdict <- nil
	})
}

// A wait for a mutex does not let a synctest's time pass, so this has the real clock.
func TestABusySourceIsLeftToALaterCommit(t *testing.T) {
	for _, key := range []int{0, keyBits + 1} {
		d, busy, other := disk{begun: make(chan string), verdict: make(chan error)}, &source{}, &source{}
		c := Start(d, nil)
		busy.handle, other.handle = c.Register(key, busy), c.Register(1, other)
		other.write("first", 0)
		d.expect(t, "first")
		before, beside := busy.write("1", 0), other.write("2", 0)
		busy.mu.Lock()
		d.verdict <- nil
		d.expect(t, "2")
		d.verdict <- nil
		if err := beside.Wait(t.Context()); err != nil {
			t.Fatal(err)
		}
		var during Pending
		busy.change.Records = append(busy.change.Records, store.Record{Key: "3"})
		busy.handle.Schedule(0)
		during.Follow(&busy.handle)
		closed := make(chan error)
		go func() { closed <- c.Close() }()
		time.Sleep(patience)
		busy.mu.Unlock()
		d.expect(t, "13")
		d.verdict <- errDisk
		if before.Wait(t.Context()) == nil || during.Wait(t.Context()) == nil || <-closed == nil || other.failed != nil {
			t.Error("the busy source's writes were not answered by their own commit")
		}
	}
}
