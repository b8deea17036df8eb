package pebblestore

import (
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/monro/monro/server/internal/store/pebblestore/survey"
)

// markersLast makes a directory's entries durable before Pebble adds a marker to it, or removes one.
//
// At every start Pebble writes a new manifest, then a marker file that names it,
// and only then syncs the directory. A file system that does not keep entries in
// order may, in a power cut, keep the marker alone, and the store would not open again.
// It may as well keep the removal of the old marker alone, which would look like damage.
type markersLast struct{ vfs.FS }

func (m markersLast) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	if err := m.syncBefore(name); err != nil {
		return nil, err
	}
	return m.FS.Create(name, category)
}

func (m markersLast) Remove(name string) error {
	if err := m.syncBefore(name); err != nil {
		return err
	}
	return m.FS.Remove(name)
}

func (m markersLast) syncBefore(name string) error {
	if !strings.HasPrefix(m.PathBase(name), "marker.") {
		return nil
	}
	return survey.SyncDir(m.FS, m.PathDir(name))
}

func (m markersLast) Unwrap() vfs.FS { return m.FS }
