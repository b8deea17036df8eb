package survey

import (
	"errors"
	"io/fs"
	"maps"
	"slices"

	"github.com/monro/monro/server/internal/store/pebblestore/pebblefile"
)

func (s *Survey) tableNumbers() []uint64 { return slices.Sorted(maps.Keys(s.manifest.Tables)) }

func (s *Survey) hasTable(number uint64) bool {
	_, found := slices.BinarySearch(s.files.Tables, number)
	return found
}

// strayTables were written since the manifest was begun, and are not in it. A crash leaves such, and so does a lost edit.
func (s *Survey) strayTables() []uint64 {
	return slices.DeleteFunc(slices.Clone(s.files.Tables), func(number uint64) bool {
		_, listed := s.manifest.Tables[number]
		return listed || s.manifest.Retired[number] || number < s.Manifest.Number
	})
}

// readTables reads every block now, since Pebble would find a bad one only when a load or a compaction came to it.
func (s *Survey) readTables() error {
	for _, number := range s.tableNumbers() {
		if err := s.readTable(s.manifest.Tables[number]); err != nil {
			return err
		}
	}
	if s.gathering() && s.suspect != "" {
		for _, number := range s.strayTables() {
			if err := s.readTable(pebblefile.Table{Number: number}); err != nil {
				return err
			}
		}
	}
	return nil
}

// readTable needs only the number of a table, and knows the more of a loss the more it is given.
func (s *Survey) readTable(table pebblefile.Table) error {
	name := pebblefile.TableFile.Name(table.Number)
	whole := Loss{From: table.Smallest, To: table.Largest, Before: table.Newest + 1}
	if table.Oldest == 0 {
		whole.Before = Ever
	}
	if !s.hasTable(table.Number) {
		s.fault(name, &whole, "is missing%s", s.suspect)
		return nil
	}
	if info, err := s.disk.Stat(s.path(name)); err == nil && table.Size > 0 && uint64(info.Size()) != table.Size {
		s.fault(name, &whole, "has %d bytes, and should have %d", info.Size(), table.Size)
		return nil
	}
	reader, err := pebblefile.OpenTable(s.disk, s.path(name), s.gathering())
	if errors.Is(err, fs.ErrPermission) {
		return err
	} else if err != nil {
		s.fault(name, &whole, "is damaged: %v", err)
		return nil
	}
	defer reader.Close()
	if s.gathering() {
		s.gatherTable(name, reader, whole)
	} else if err := reader.Check(); err != nil {
		s.fault(name, &whole, "is damaged: %v", err)
	}
	return nil
}

func (s *Survey) gatherTable(name string, reader *pebblefile.TableReader, whole Loss) {
	for _, gap := range reader.Points(s.visit) {
		part := whole
		if gap.After != nil {
			part.From, part.SparesFrom = gap.After, true
		}
		if gap.Before != nil {
			part.To, part.SparesTo = gap.Before, true
		}
		s.fault(name, &part, "is damaged: %v", gap.Cause)
	}
	if err := reader.Ranges(s.visit); err != nil {
		s.fault(name, &whole, "is damaged: %v", err)
	}
	s.noteMended(name, reader.Mended())
}
