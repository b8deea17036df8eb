// Package pebblefile reads Pebble's files one by one, with no database around them.
//
// Pebble takes the first bad record of a manifest or of the last log for its end, and
// gives up on a table at the first bad block. These readers go on, and say what they passed over.
package pebblefile

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strconv"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/atomicfs"
)

// A Kind is a sort of file. Files of all kinds take their numbers from one rising count.
type Kind struct{ prefix, suffix string }

// The kinds of numbered files.
var (
	LogFile      = Kind{suffix: ".log"}
	TableFile    = Kind{suffix: ".sst"}
	ManifestFile = Kind{prefix: "MANIFEST-"}
	OptionsFile  = Kind{prefix: "OPTIONS-"}
)

// Markers are empty files, whose names hold a value.
const (
	ManifestMarker = "manifest"
	FormatMarker   = "format-version"
)

// Name is that of the file with a number.
func (k Kind) Name(number uint64) string { return fmt.Sprintf("%s%06d%s", k.prefix, number, k.suffix) }

// Number undoes Name.
func (k Kind) Number(name string) (number uint64, ok bool) {
	number, err := strconv.ParseUint(strings.TrimSuffix(strings.TrimPrefix(name, k.prefix), k.suffix), 10, 64)
	return number, err == nil && name == k.Name(number)
}

// A Listing is what a directory holds. Numbers are in rising order.
type Listing struct {
	Logs, Tables, Manifests, Options []uint64
	// Current is the manifest that the marker names, and Format is Pebble's version. Each is 0 without its marker.
	Current, Format uint64
}

// List reads a directory. One that does not exist is empty.
func List(disk vfs.FS, dir string) (l Listing, err error) {
	names, err := disk.List(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return l, nil
	} else if err != nil {
		return l, err
	}
	for kind, numbers := range map[Kind]*[]uint64{LogFile: &l.Logs, TableFile: &l.Tables, ManifestFile: &l.Manifests, OptionsFile: &l.Options} {
		for _, name := range names {
			if number, ok := kind.Number(name); ok {
				*numbers = append(*numbers, number)
			}
		}
		slices.Sort(*numbers)
	}
	// A marker that makes no sense is as good as none.
	if value, err := atomicfs.ReadMarker(disk, dir, ManifestMarker); err == nil {
		l.Current, _ = ManifestFile.Number(value)
	}
	if value, err := atomicfs.ReadMarker(disk, dir, FormatMarker); err == nil {
		l.Format, _ = strconv.ParseUint(value, 10, 64)
	}
	return l, nil
}

// Highest is the number of the newest file.
func (l Listing) Highest() uint64 {
	return slices.Max(slices.Concat([]uint64{0}, l.Logs, l.Tables, l.Manifests, l.Options))
}
