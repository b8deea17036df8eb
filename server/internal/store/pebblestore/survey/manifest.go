package survey

import (
	"errors"
	"fmt"
	"slices"

	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/server/internal/store/pebblestore/pebblefile"
)

// firstManifest is that of a new store. Each start begins another.
const firstManifest = 1

// readManifest finds which tables and logs are in use.
func (s *Survey) readManifest() error {
	number := s.files.Current
	if number == 0 {
		if len(s.files.Manifests) == 0 {
			s.doWithout("MANIFEST-*", "is missing, with its marker")
			return nil
		}
		s.missingMarker(pebblefile.ManifestMarker)
		number = slices.Max(s.files.Manifests)
	}
	name := pebblefile.ManifestFile.Name(number)
	if s.seal != nil && s.seal.Manifest.Number > number {
		s.doWithout(pebblefile.ManifestFile.Name(s.seal.Manifest.Number),
			"was in use, but now the older %s is (if an older copy was put back on purpose, remove the file %q)", name, SealName)
		return nil
	} else if !slices.Contains(s.files.Manifests, number) {
		s.doWithout(name, "is missing")
		return nil
	}
	data, err := s.readFile(name)
	if s.mustStop(err) {
		return err
	} else if err != nil {
		s.doWithout(name, "cannot be read: %v", err)
		return nil
	}
	records := pebblefile.ReadRecords(data, 0, s.gathering())
	s.noteMended(name, records.Mended)
	s.Manifest = Extent{number, uint64(records.End())}
	s.manifest, err = pebblefile.ParseManifest(records.All)

	// A later manifest is marked only once its first edit has been synced after its starting state.
	fewest := 2
	if number == firstManifest {
		fewest = 1
	}
	switch {
	case errors.Is(err, codec.ErrNewerFormat):
		return fmt.Errorf("in %s, %w", name, err)
	case err != nil:
		s.doWithout(name, "is damaged: %v", err)
	case len(records.Damaged) > 0:
		s.doWithout(name, "is damaged at byte %d", records.Damaged[0])
	case len(records.All) < fewest, s.isSealed() && s.Manifest.Bytes < s.seal.Manifest.Bytes:
		s.doWithout(name, "is damaged or cut short after byte %d", records.End())
	case s.lacksFiles() && (records.Rest > 0 || len(s.strayTables()) > 0):
		// Files are deleted only after the edit that retires them is synced, so the manifest may be what is at fault.
		s.suspect = fmt.Sprintf(", or else %s is damaged or cut short after byte %d", name, records.End())
	}
	return nil
}

// isSealed reports whether the seal was written while this manifest was in use.
func (s *Survey) isSealed() bool { return s.seal != nil && s.seal.Manifest.Number == s.Manifest.Number }

func (s *Survey) lacksFiles() bool {
	return len(s.missingLogs()) > 0 || slices.ContainsFunc(s.tableNumbers(), func(number uint64) bool { return !s.hasTable(number) })
}

// doWithout stands in for a manifest that is of no use. After a clean stop the seal knows which
// files count. Otherwise all are taken, though one that was about to be deleted may bring back an old record.
func (s *Survey) doWithout(name, problem string, args ...any) {
	s.Manifest, s.manifest = Extent{}, pebblefile.Manifest{Tables: map[uint64]pebblefile.Table{}, LastSequence: Ever - 1}
	tables, loss := s.files.Tables, anything()
	if s.seal != nil && s.seal.Highest > 0 && s.seal.Highest >= s.files.Highest() {
		tables, loss = s.seal.Tables, nil
		if s.manifest.FirstLog = s.seal.Highest + 1; len(s.seal.Logs) > 0 {
			s.manifest.FirstLog = s.seal.Logs[0].Number
		}
	}
	for _, number := range tables {
		s.manifest.Tables[number] = pebblefile.Table{Number: number}
	}
	s.fault(name, loss, problem, args...)
}
