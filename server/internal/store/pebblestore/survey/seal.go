package survey

import (
	"errors"
	"io"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/monro/monro/internal/codec"
)

const (
	// SealName is the seal's file in the data directory.
	SealName = "monro.seal"

	sealVersion = 1
	// maxSealFiles bounds the lists of a seal that is read.
	maxSealFiles = 1 << 24
)

// A Seal says how far a store had come, which Pebble's own files cannot once their ends are gone.
//
// It claims only what was durable before it was written, and each claim lapses as the store moves on. So
// a seal that is out of date, through a power cut or a version that keeps none, is never a false one.
type Seal struct {
	// Manifest is the one that was in use, unless a later one is.
	Manifest Extent
	// Logs must exist until the manifest says that they are flushed.
	Logs []Extent
	// Sequence is a number below which all of Pebble's entries were synced.
	Sequence uint64
	// After a clean stop, Highest is the number of the newest file, and Tables are all that are in use. Otherwise both are empty.
	Highest uint64
	Tables  []uint64
}

// An Extent is a numbered file, whose records reach at least so far.
type Extent struct{ Number, Bytes uint64 }

func (s *Seal) code(c *codec.Codec) {
	extent := func(e *Extent) {
		c.Uint(&e.Number)
		c.Uint(&e.Bytes)
	}
	c.Version(sealVersion)
	extent(&s.Manifest)
	codec.Resize(c, &s.Logs, maxSealFiles)
	for i := range s.Logs {
		extent(&s.Logs[i])
	}
	c.Uint(&s.Sequence)
	c.Uint(&s.Highest)
	codec.Resize(c, &s.Tables, maxSealFiles)
	for i := range s.Tables {
		c.Uint(&s.Tables[i])
	}
}

// Write replaces the seal of a data directory, durably and all at once.
func (s *Seal) Write(disk vfs.FS, dir string) error {
	data, err := codec.AppendChecked(nil, s.code)
	if err != nil {
		return err
	}
	path := disk.PathJoin(dir, SealName)
	draft, err := disk.Create(path+".new", vfs.WriteCategoryUnspecified)
	if err != nil {
		return err
	}
	if _, err = draft.Write(data); err == nil {
		err = draft.Sync()
	}
	if err = errors.Join(err, draft.Close()); err != nil {
		return errors.Join(err, disk.Remove(path+".new"))
	}
	if err := disk.Rename(path+".new", path); err != nil {
		return err
	}
	return SyncDir(disk, dir)
}

// SyncDir makes a directory's entries durable.
func SyncDir(disk vfs.FS, dir string) error {
	opened, err := disk.OpenDir(dir)
	if err != nil {
		return err
	}
	defer opened.Close()
	return opened.Sync()
}

func readSeal(disk vfs.FS, dir string) (*Seal, error) {
	file, err := disk.Open(disk.PathJoin(dir, SealName))
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := io.ReadAll(file)
	if err != nil {
		return nil, err
	}
	s := &Seal{}
	if err := codec.ReadChecked(data, s.code); err != nil {
		return nil, err
	}
	return s, nil
}
