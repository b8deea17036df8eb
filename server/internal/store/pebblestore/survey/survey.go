// Package survey finds out whether a data directory has all that was written to it, and changes nothing in doing so.
//
// Pebble forgives much that only a power cut should be forgiven, and then deletes the files that it has
// lost track of. So its files are held against each other, and against a [Seal], before it sees them.
package survey

import (
	"errors"
	"fmt"
	"io/fs"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/server/internal/store/pebblestore/pebblefile"
)

const (
	// PebbleDir is Pebble's part of the data directory.
	PebbleDir = "pebble"
	// Format is the version of Pebble's files that can be surveyed.
	Format = pebble.FormatTableFormatV6

	// pageBytes is how much is given up at a time of a file that the disk cannot read.
	pageBytes = 4 << 10
)

// A Survey is what was found in a data directory.
type Survey struct {
	// New is whether no store has been made yet.
	New bool
	// Faults is empty if Pebble will find all that was synced. No power cut causes one.
	Faults []*Fault
	// SealFault says why a seal was ignored. The survey then went as it does where there is none.
	SealFault error
	// Manifest is the one in use, and Logs are those that are not flushed.
	Manifest Extent
	Logs     []Extent

	disk     vfs.FS
	dir      string
	files    pebblefile.Listing
	seal     *Seal
	manifest pebblefile.Manifest
	// suspect is added to the report of a missing file, if the manifest may be wrong to expect it.
	suspect string
	// visit is nil unless entries are being gathered.
	visit func(pebblefile.Entry)
}

// Check surveys a directory, down to the checksum of every block in use. An error is one of reading it, or a format that is too new.
func Check(disk vfs.FS, dir string) (*Survey, error) { return take(disk, dir, nil) }

// Gather is Check, but also visits every entry that can be read or mended, in no order. An entry is valid only during its visit.
func Gather(disk vfs.FS, dir string, visit func(pebblefile.Entry)) (*Survey, error) {
	return take(disk, dir, visit)
}

func take(disk vfs.FS, dir string, visit func(pebblefile.Entry)) (*Survey, error) {
	s, err := begin(disk, dir, visit)
	if err != nil || s.New {
		return s, err
	}
	if err := s.readTables(); err != nil {
		return nil, err
	}
	return s, s.checkOptions()
}

// SealStopped seals a store that has just been closed, so that the next start misses not even a torn end.
func SealStopped(disk vfs.FS, dir string) error {
	s, err := begin(disk, dir, nil)
	if err != nil {
		return err
	} else if len(s.Faults) > 0 {
		return s.Faults[0]
	}
	seal := Seal{Manifest: s.Manifest, Highest: s.files.Highest(), Tables: s.tableNumbers()}
	for _, log := range s.Logs {
		if log.Bytes > 0 { // an empty one will not be missed
			seal.Logs = append(seal.Logs, log)
		}
	}
	return seal.Write(disk, dir)
}

// begin surveys all but the tables and the options.
func begin(disk vfs.FS, dir string, visit func(pebblefile.Entry)) (s *Survey, err error) {
	s = &Survey{disk: disk, dir: dir, visit: visit}
	if s.files, err = pebblefile.List(disk, s.path("")); err != nil {
		return nil, err
	} else if s.files.Format > uint64(Format) {
		return nil, fmt.Errorf("%s is %w (Pebble's version %d; this build reads up to %d)", PebbleDir, codec.ErrNewerFormat, s.files.Format, Format)
	}
	if s.seal, err = readSeal(disk, dir); errors.Is(err, codec.ErrNewerFormat) {
		return nil, fmt.Errorf("%s is %w", SealName, err)
	} else if !errors.Is(err, fs.ErrNotExist) {
		s.SealFault = err
	}
	if s.New = s.isNew(); s.New {
		return s, nil
	}
	if err := s.readManifest(); err != nil {
		return nil, err
	}
	if err := s.readLogs(); err != nil {
		return nil, err
	}
	s.checkFormatMarker()
	return s, nil
}

func (s *Survey) gathering() bool { return s.visit != nil }

// mustStop reports whether a failure to read a file ends the survey. A lack of permission is no damage, and is easily mended.
func (s *Survey) mustStop(err error) bool {
	return err != nil && (!s.gathering() || errors.Is(err, fs.ErrPermission))
}

func (s *Survey) path(name string) string { return s.disk.PathJoin(s.dir, PebbleDir, name) }

// wasOpened reports whether there is a sign that the store was once opened to the end.
func (s *Survey) wasOpened() bool {
	return s.seal != nil || s.SealFault != nil || len(s.files.Options)+len(s.files.Tables) > 0
}

// isNew allows for a power cut while the store was being made: Pebble begins with its first manifest, and marks that next.
func (s *Survey) isNew() bool {
	if s.wasOpened() || s.files.Current != 0 || s.files.Format != 0 || s.files.Highest() > firstManifest {
		return false
	}
	data, _ := s.readFile(pebblefile.ManifestFile.Name(firstManifest))
	return len(pebblefile.ReadRecords(data, 0, false).All) <= 1
}

// checkFormatMarker allows for the same: that marker comes after the first log, and before any commit.
func (s *Survey) checkFormatMarker() {
	if s.files.Format == 0 && (s.wasOpened() || len(s.Logs) > 0 && s.Logs[0].Bytes > 0) {
		s.missingMarker(pebblefile.FormatMarker)
	}
}

func (s *Survey) missingMarker(name string) {
	s.fault("marker."+name+".*", nil, "is missing (it is an empty file, which some ways of copying leave out)")
}

// checkOptions tries the one check that Pebble makes of the options that it saved. They hold no data, and are written anew at each start.
func (s *Survey) checkOptions() error {
	if len(s.files.Options) == 0 || s.gathering() {
		return nil
	}
	name := pebblefile.OptionsFile.Name(s.lastOpening())
	saved, err := s.readFile(name)
	if err != nil {
		return err
	}
	options := pebble.Options{FS: s.disk}
	options.EnsureDefaults()
	if err := options.CheckCompatibility(s.path(""), string(saved)); err != nil {
		s.fault(name, nil, "is damaged, and may be removed, since it holds no data: %v", err)
	}
	return nil
}

// lastOpening is the number of the file that Pebble wrote at the end of its latest start, or 0.
func (s *Survey) lastOpening() uint64 {
	if len(s.files.Options) == 0 {
		return 0
	}
	return s.files.Options[len(s.files.Options)-1]
}

// readFile reads one of Pebble's files. When gathering, a page that the disk cannot read becomes zeros, and a fault.
func (s *Survey) readFile(name string) ([]byte, error) {
	file, err := s.disk.Open(s.path(name))
	if err != nil {
		return nil, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	data := make([]byte, info.Size())
	if n, err := file.ReadAt(data, 0); n == len(data) {
		return data, nil
	} else if !s.gathering() {
		return nil, err
	}
	var unread error
	for at := 0; at < len(data); at += pageBytes {
		page := data[at:min(len(data), at+pageBytes)]
		if n, err := file.ReadAt(page, int64(at)); n < len(page) {
			clear(page)
			unread = err
		}
	}
	if unread != nil {
		s.fault(name, anything(), "cannot all be read: %v", unread)
	}
	return data, nil
}
