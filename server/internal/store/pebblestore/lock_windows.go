package pebblestore

import (
	"errors"
	"io"
	"os"
	"syscall"
)

const errSharingViolation = syscall.Errno(32)

// isLockHeld also knows the answer of Pebble's file system in memory.
func isLockHeld(err error) bool {
	return errors.Is(err, errSharingViolation) || errors.Is(err, syscall.EAGAIN)
}

// lockShared only opens the file, since a writer's lock is to have it open alone.
func lockShared(path string) (io.Closer, error) { return os.Open(path) }
