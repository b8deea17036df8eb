package pebblestore

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"path"
	"slices"
	"testing"

	"github.com/cespare/xxhash/v2"
	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
	"go.uber.org/zap"

	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/server/internal/store"
	"github.com/monro/monro/server/internal/store/pebblestore/pebblefile"
	"github.com/monro/monro/server/internal/store/pebblestore/survey"
)

const specimenShards, specimenNames = 6, 90

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func on(disk vfs.FS) Options { return Options{Dir: "data", FS: disk, Logger: zap.NewNop()} }

// An image is the files of a data directory, by their paths within it.
type image map[string][]byte

func imageOf(t testing.TB, disk vfs.FS) image {
	files := image{}
	for _, dir := range []string{"", survey.PebbleDir} {
		names, _ := disk.List(path.Join("data", dir)) // either may be gone
		for _, name := range slices.DeleteFunc(names, func(name string) bool { return name == survey.PebbleDir }) {
			file, err := disk.Open(path.Join("data", dir, name))
			must(t, err)
			files[path.Join(dir, name)], err = io.ReadAll(file)
			must(t, err)
			must(t, file.Close())
		}
	}
	return files
}

func (files image) mount(t testing.TB) *vfs.MemFS {
	disk := vfs.NewCrashableMem()
	for name, data := range files {
		name = path.Join("data", name)
		must(t, disk.MkdirAll(path.Dir(name), 0o750))
		file, err := disk.Create(name, vfs.WriteCategoryUnspecified)
		must(t, err)
		_, err = file.Write(slices.Clone(data))
		must(t, err)
		must(t, errors.Join(file.Sync(), file.Close()))
	}
	for _, dir := range []string{"data/pebble", "data", "."} {
		_ = survey.SyncDir(disk, dir) // the first may be gone
	}
	return disk
}

func (files image) matching(pattern string) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(files)), func(name string) bool {
		matches, _ := path.Match(pattern, path.Base(name))
		return !matches
	})
}

func (files image) last(pattern string) string { return slices.Max(files.matching(pattern)) }

func (files image) with(name string, data []byte) image {
	changed := maps.Clone(files)
	changed[name] = data
	return changed
}

func (files image) without(names ...string) image {
	changed := maps.Clone(files)
	for _, name := range names {
		delete(changed, name)
	}
	return changed
}

// contents is a store's values, by their keys in Pebble.
type contents map[string][]byte

func contentsOf(t testing.TB, s store.Store) contents {
	all := contents{}
	for shard := range s.Shards() {
		must(t, s.Load(t.Context(), shard, func(r store.Record) error {
			all[string(recordKey(nil, shard, r.Section, r.Key))] = slices.Clone(r.Value)
			return nil
		}))
	}
	return all
}

func (c contents) equal(other contents) bool { return maps.EqualFunc(c, other, bytes.Equal) }

// A scribe writes a seeded history, and knows what the store should hold.
type scribe struct {
	testing.TB
	rng               *rand.Rand
	disk              *vfs.MemFS
	want              contents
	trimmed, position uint64

	db     *pebble.DB
	commit func(...store.Change)
	close  func() error
}

func newScribe(t testing.TB) *scribe {
	return &scribe{TB: t, rng: rand.New(rand.NewPCG(1, 0)), disk: vfs.NewCrashableMem(), want: contents{}}
}

func (s *scribe) open(options Options) *Store {
	options.Shards = specimenShards
	opened, err := Open(options)
	must(s, err)
	s.db, s.close = opened.db, opened.Close
	s.commit = func(changes ...store.Change) { must(s, opened.Commit(s.Context(), changes)) }
	return opened
}

func (s *scribe) openSealed() { s.open(on(s.disk)) }

// openAsFirstRelease uses Pebble as version 1.0.0 does: with no seal, and no flush at the end.
func (s *scribe) openAsFirstRelease() {
	options := &pebble.Options{FS: s.disk, FormatMajorVersion: pebble.FormatTableFormatV6, Logger: logger{zap.NewNop().Sugar()}}
	options.DisableAutomaticCompactions = true // it compacts too late to matter here
	options.L0StopWritesThreshold = 1000       // by default, twelve uncompacted tables would stop every write
	options.ApplyCompressionSettings(func() pebble.DBCompressionSettings { return pebble.DBCompressionNone })
	db, err := pebble.Open("data/pebble", options)
	must(s, err)
	shards := specimenShards
	format, err := codec.Append(nil, codeFormat(&shards))
	must(s, err)
	if len(s.want) == 0 {
		must(s, db.Set([]byte(formatKey), format, pebble.Sync))
	}
	s.db, s.close = db, db.Close
	s.commit = func(changes ...store.Change) {
		batch := db.NewBatch()
		for _, change := range changes {
			must(s, add(batch, change))
		}
		must(s, batch.Commit(pebble.Sync))
	}
}

func (s *scribe) value(size int) (value []byte) {
	for len(value) < size {
		value = binary.LittleEndian.AppendUint64(value, s.rng.Uint64())
	}
	return value[:size]
}

// write makes commits that each set or delete a state of up to size bytes, and add to the journal of shard 0 or trim it.
func (s *scribe) write(commits, size int) {
	for range commits {
		name := fmt.Sprint("name", s.rng.IntN(specimenNames))
		state := store.Change{Shard: int(xxhash.Sum64String(name) % specimenShards), Records: []store.Record{{Section: store.States, Key: name}}}
		if s.rng.IntN(8) > 0 {
			state.Records[0].Value = s.value(size - s.rng.IntN(size/2))
		}
		journal := store.Change{Records: []store.Record{{Section: store.Journal, Key: store.JournalKey(s.position), Value: s.value(20)}}}
		if s.position++; s.rng.IntN(2*maxPointDeletes) == 0 {
			journal.TrimFrom, journal.TrimTo, s.trimmed = s.trimmed, s.position-1, s.position-1
		}
		s.commit(state, journal)
		s.note(state)
		s.note(journal)
	}
}

func (s *scribe) note(change store.Change) {
	for position := change.TrimFrom; position < change.TrimTo; position++ {
		delete(s.want, string(recordKey(nil, change.Shard, store.Journal, store.JournalKey(position))))
	}
	for _, r := range change.Records {
		key := string(recordKey(nil, change.Shard, r.Section, r.Key))
		if s.want[key] = r.Value; r.Value == nil {
			delete(s.want, key)
		}
	}
}

// live leaves a table that was compacted, others that were only flushed, and two logs that were not.
func (s *scribe) live(open func()) {
	open()
	s.write(100, 400)
	must(s, s.close())
	open()
	s.write(50, 400)
	must(s, s.db.Compact(s.Context(), []byte{0}, []byte{0xff}, false))
	s.write(50, 400)
	must(s, s.db.Flush())
	s.write(40, 400)
	// This does not fit in the first memtable, and is too little for a flush.
	filler := store.Change{Records: []store.Record{{Section: store.Writers, Key: "filler", Value: s.value(250 << 10)}}}
	s.commit(filler)
	filler.Records[0].Value = nil
	s.commit(filler)
	s.write(40, 400)
}

// A specimen is a data directory as it was left, and what it holds.
type specimen struct {
	files image
	want  contents
	// tornFrom is the offset in the last log from which a flipped bit cannot be told from a torn write, or -1.
	tornFrom int
	// sealed is whether the length of the last log is known.
	sealed bool
}

func (s *scribe) stopped(sealed bool) specimen {
	must(s, s.close())
	return specimen{files: imageOf(s, s.disk), want: s.want, tornFrom: -1, sealed: sealed}
}

func (s *scribe) crashed() specimen {
	files := imageOf(s, s.disk.CrashClone(vfs.CrashCloneCfg{}))
	must(s, s.close())
	log := files.last("*.log")
	number, _ := pebblefile.LogFile.Number(path.Base(log))
	commits := pebblefile.ReadRecords(files[log], number, false).All
	return specimen{files: files, want: s.want, tornFrom: commits[len(commits)-1].Start}
}

var specimens = map[string]func(*scribe) specimen{
	"stopped": func(s *scribe) specimen {
		s.live(s.openSealed)
		return s.stopped(true)
	},
	"stopped with no room to flush": func(s *scribe) specimen {
		s.live(s.openSealed)
		s.disk.TestingSetDiskUsage(vfs.DiskUsage{AvailBytes: 1, TotalBytes: 1 << 30})
		return s.stopped(true)
	},
	"crashed": func(s *scribe) specimen {
		s.live(s.openSealed)
		return s.crashed()
	},
	"crashed soon after a start": func(s *scribe) specimen {
		s.live(s.openSealed)
		must(s, s.close())
		s.openSealed()
		s.write(20, 400)
		return s.crashed()
	},
	"stopped by the first release": func(s *scribe) specimen {
		s.live(s.openAsFirstRelease)
		// With no seal, the loss of the later of two logs leaves no trace.
		must(s, s.db.Flush())
		s.write(20, 400)
		return s.stopped(false)
	},
	"crashed in the first release soon after a start": func(s *scribe) specimen {
		s.live(s.openAsFirstRelease)
		must(s, s.close())
		s.openAsFirstRelease()
		s.write(20, 400)
		return s.crashed()
	},
}
