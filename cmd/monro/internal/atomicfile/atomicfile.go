// Package atomicfile writes files that appear whole or not at all, so that a failure
// never leaves half a result, or spoils an older one.
package atomicfile

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// A File is written beside its destination, and moved there by Commit.
type File struct {
	*os.File
	// path is empty for a device or a pipe, which is written in place.
	path          string
	replace, done bool
}

// Create begins a file, which replaces any of that name. The caller closes it.
func Create(path string) (*File, error) { return create(path, 0o666, true) }

// CreatePrivate begins a file that only its owner can read. Unless it may replace
// another, meeting one now or at Commit is [fs.ErrExist].
func CreatePrivate(path string, replace bool) (*File, error) { return create(path, 0o600, replace) }

func create(path string, mode fs.FileMode, replace bool) (*File, error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		return &File{File: file}, err
	}
	if err := checkFree(path); err != nil && !replace {
		return nil, err
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target // the link stays
	}
	file, err := os.OpenFile(path+"."+rand.Text()[:6]+".part", os.O_RDWR|os.O_CREATE|os.O_EXCL, mode)
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, fmt.Errorf("cannot write %s: %w", path, failure.Err)
	}
	return &File{File: file, path: path, replace: replace}, err
}

func checkFree(path string) error {
	if _, err := os.Lstat(path); err == nil {
		return fmt.Errorf("cannot write %s: %w", path, fs.ErrExist)
	}
	return nil
}

// Commit makes the file durable, and gives it its name.
func (f *File) Commit() error {
	if f.path == "" {
		return f.Close()
	}
	err := errors.Join(f.Sync(), f.File.Close())
	if err == nil {
		err = f.move()
	}
	if f.done = err == nil; f.done {
		syncDirectory(filepath.Dir(f.path))
	}
	return err
}

func (f *File) move() error {
	if !f.replace {
		// A link never replaces, but not every file system has links.
		if os.Link(f.Name(), f.path) == nil {
			return os.Remove(f.Name())
		}
		if err := checkFree(f.path); err != nil {
			return err
		}
	}
	return os.Rename(f.Name(), f.path)
}

// syncDirectory makes a new name durable, on the systems that can be asked to.
func syncDirectory(path string) {
	if directory, err := os.Open(path); err == nil {
		_, _ = directory.Sync(), directory.Close()
	}
}

// Close drops a file that has not been committed.
func (f *File) Close() error {
	if f.done {
		return nil
	}
	f.done = true
	if err := f.File.Close(); f.path == "" {
		return err
	}
	return os.Remove(f.Name())
}
