//go:build unix

package pebblestore

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"syscall"
)

// isLockHeld tells the two answers that fcntl may give for a lock that is held from a lock file that cannot be opened.
func isLockHeld(err error) bool {
	_, cannotOpen := errors.AsType[*fs.PathError](err)
	return !cannotOpen && (errors.Is(err, syscall.EAGAIN) || errors.Is(err, syscall.EACCES))
}

func lockShared(path string) (io.Closer, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	if err := syscall.FcntlFlock(file.Fd(), syscall.F_SETLK, &syscall.Flock_t{Type: syscall.F_RDLCK}); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}
