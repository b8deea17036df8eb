package pebblestore

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"go.uber.org/zap"
)

type unlockableFS struct {
	vfs.FS
	err error
}

func (u unlockableFS) Lock(string) (io.Closer, error) { return nil, u.err }

func TestOnlyALockThatIsHeldIsCalledInUse(t *testing.T) {
	for want, cause := range map[string]error{
		"in use by another monro":              syscall.EAGAIN,
		"want a file system that has locks":    syscall.ENOLCK,
		"cannot lock data/pebble/LOCK":         syscall.EIO,
		"open LOCK: " + syscall.EACCES.Error(): &fs.PathError{Op: "open", Path: "LOCK", Err: syscall.EACCES},
	} {
		if _, err := Open(on(unlockableFS{vfs.NewMem(), cause})); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("for %v, got %v; want %q", cause, err, want)
		}
	}
}

// lockedDirVariable has the test below run as the other process.
const lockedDirVariable = "MONRO_TEST_LOCKED_DIR"

func TestASalvageAndAWriterKeepEachOtherOut(t *testing.T) {
	expectInUse := func(_ any, err error) {
		t.Helper()
		if !errors.Is(err, ErrInUse) {
			t.Fatalf("got %v", err)
		}
	}
	options := Options{Dir: os.Getenv(lockedDirVariable), Logger: zap.NewNop()}
	if options.Dir != "" {
		expectInUse(Open(options))
		return
	}
	options.Dir = t.TempDir()
	tryElsewhere := func() {
		t.Helper()
		other := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
		other.Env = append(os.Environ(), lockedDirVariable+"="+options.Dir)
		if output, err := other.CombinedOutput(); err != nil {
			t.Fatalf("in another process: %s", output)
		}
	}
	writer := mustOpen(t, options.Dir, 0)
	expectInUse(Salvage(options))
	tryElsewhere() // the refusal has not cost the writer its lock
	must(t, writer.Close())

	reader, err := Salvage(options)
	must(t, err)
	expectInUse(Open(options))
	tryElsewhere()
	must(t, reader.Close())
	must(t, mustOpen(t, options.Dir, 0).Close())
}
