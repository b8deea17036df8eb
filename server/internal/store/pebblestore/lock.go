package pebblestore

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"sync"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// ErrInUse means that another daemon has the directory open.
var ErrInUse = errors.New("in use by another monro")

// held is the real directories that this process has locked. The system's locks do not keep a
// process from itself, and it loses one as soon as it closes any descriptor of the lock file.
var held struct {
	sync.Mutex
	dirs []os.FileInfo
}

type closerFunc func() error

func (f closerFunc) Close() error { return f() }

var noLock = closerFunc(func() error { return nil })

func lockPath(options Options) string { return options.FS.PathJoin(pebbleDir(options), "LOCK") }

func isReal(disk vfs.FS) bool { return vfs.Root(disk) == vfs.Default }

// lockToWrite keeps everyone else out.
func lockToWrite(options Options) (io.Closer, error) {
	return lockOnce(options, func(path string) (io.Closer, error) {
		lock, err := options.FS.Lock(path)
		if isLockHeld(err) {
			return nil, ErrInUse
		} else if _, cannotMake := errors.AsType[*fs.PathError](err); err != nil && !cannotMake {
			return nil, fmt.Errorf("cannot lock %s: %w; want a file system that has locks, such as a local one", path, err)
		}
		return lock, err
	})
}

// lockToRead keeps writers out, and writes nothing. Where no lock can be had, no daemon has one either.
func lockToRead(options Options) (io.Closer, error) {
	if _, err := options.FS.Stat(lockPath(options)); err != nil || !isReal(options.FS) {
		return noLock, nil
	}
	return lockOnce(options, func(path string) (io.Closer, error) {
		lock, err := lockShared(path)
		if isLockHeld(err) {
			return nil, ErrInUse
		} else if err != nil {
			return noLock, nil
		}
		return lock, nil
	})
}

// lockOnce calls take, unless this process has the directory already.
func lockOnce(options Options, take func(path string) (io.Closer, error)) (io.Closer, error) {
	if !isReal(options.FS) {
		return take(lockPath(options))
	}
	dir, err := os.Stat(pebbleDir(options))
	if err != nil {
		return nil, err
	}
	same := func(other os.FileInfo) bool { return os.SameFile(dir, other) }
	held.Lock()
	defer held.Unlock()
	if slices.ContainsFunc(held.dirs, same) {
		return nil, ErrInUse
	}
	lock, err := take(lockPath(options))
	if err != nil {
		return nil, err
	}
	held.dirs = append(held.dirs, dir)
	return closerFunc(func() error {
		held.Lock()
		defer held.Unlock()
		held.dirs = slices.DeleteFunc(held.dirs, same)
		return lock.Close()
	}), nil
}

// alreadyLocked keeps Pebble from locking, since the store's own lock covers the survey and the seal too.
type alreadyLocked struct{ vfs.FS }

func (alreadyLocked) Lock(string) (io.Closer, error) { return noLock, nil }

func (a alreadyLocked) Unwrap() vfs.FS { return a.FS }
