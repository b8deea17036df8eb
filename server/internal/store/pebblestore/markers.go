package pebblestore

import (
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// markersLast makes a directory's entries durable before Pebble adds a marker to it.
//
// At every start Pebble writes a new manifest, then a marker file that names it,
// and only then syncs the directory. A file system that does not keep entries in
// order may, in a power cut, keep the marker alone, and the store would not open again.
type markersLast struct{ vfs.FS }

func (m markersLast) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	if strings.HasPrefix(m.PathBase(name), "marker.") {
		if err := syncDir(m.FS, m.PathDir(name)); err != nil {
			return nil, err
		}
	}
	return m.FS.Create(name, category)
}

func (m markersLast) Unwrap() vfs.FS { return m.FS }

func syncDir(fs vfs.FS, dir string) error {
	opened, err := fs.OpenDir(dir)
	if err != nil {
		return err
	}
	defer opened.Close()
	return opened.Sync()
}
