// Package staged writes files that appear whole or not at all, so that a failure
// never leaves half a result, or spoils an older one.
package staged

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
)

// A File is written beside its destination, and moved there by Commit.
type File struct {
	*os.File
	// path is empty for a device or a pipe, which is written in place.
	path string
	done bool
}

// Create begins a file. The caller closes it.
func Create(path string) (*File, error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		return &File{File: file}, err
	}
	file, err := os.OpenFile(path+"."+rand.Text()[:6]+".part", os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666)
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, fmt.Errorf("cannot write %s: %w", path, failure.Err)
	}
	return &File{File: file, path: path}, err
}

// Commit makes the file durable, and gives it its name.
func (f *File) Commit() error {
	if f.path == "" {
		return f.Close()
	}
	err := errors.Join(f.Sync(), f.File.Close())
	if err == nil {
		err = os.Rename(f.Name(), f.path)
	}
	f.done = err == nil
	return err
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
