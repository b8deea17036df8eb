// Package crashfs is a file system in memory whose power can be cut while other goroutines use it.
package crashfs

import (
	"io"
	"sync"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// FS keeps a cut apart from the two operations in which Pebble's MemFS takes
// its read lock twice. A clone that began between the two would wait for ever.
type FS struct {
	*vfs.MemFS
	cutting sync.Mutex
}

// Wrap takes a crashable MemFS, which from then on is to be used only through the result.
func Wrap(memory *vfs.MemFS) *FS { return &FS{MemFS: memory} }

// CrashClone returns what a power cut would leave.
func (f *FS) CrashClone(keep vfs.CrashCloneCfg) *vfs.MemFS {
	f.cutting.Lock()
	defer f.cutting.Unlock()
	return f.MemFS.CrashClone(keep)
}

// ReuseForWrite implements [vfs.FS].
func (f *FS) ReuseForWrite(oldName, newName string, category vfs.DiskWriteCategory) (vfs.File, error) {
	f.cutting.Lock()
	defer f.cutting.Unlock()
	return f.MemFS.ReuseForWrite(oldName, newName, category)
}

// Lock implements [vfs.FS].
func (f *FS) Lock(name string) (io.Closer, error) {
	f.cutting.Lock()
	defer f.cutting.Unlock()
	return f.MemFS.Lock(name)
}
