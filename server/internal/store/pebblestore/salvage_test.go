package pebblestore

import (
	"bytes"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/monro/monro/server/internal/store"
	"github.com/monro/monro/server/internal/store/pebblestore/survey"
)

// A haul is what a salvage served, and what it said.
type haul struct {
	got contents
	// skipped are the faults that cost something, and doubted the estimators that were named.
	skipped []string
	doubted map[string]bool
}

func salvage(t *testing.T, disk vfs.FS) haul {
	t.Helper()
	core, logs := observer.New(zap.InfoLevel)
	readOnly := errorfs.Wrap(disk, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if op.Kind.ReadOrWrite() == errorfs.OpIsWrite && op.Kind != errorfs.OpFileClose {
			t.Errorf("a salvage wrote to %s", op.Path)
			return syscall.EROFS
		}
		return nil
	}))
	s, err := Salvage(Options{Dir: "data", FS: readOnly, Logger: zap.New(core)})
	must(t, err)
	defer s.Close()
	h := haul{got: contentsOf(t, s), doubted: map[string]bool{}}
	for _, line := range logs.FilterLevelExact(zap.ErrorLevel).All() {
		fields := line.ContextMap()
		if fault, ok := fields["fault"].(string); ok {
			h.skipped = append(h.skipped, fault)
		}
		names, _ := fields["names"].([]any)
		for _, name := range names {
			h.doubted[fmt.Sprint(name)] = true
		}
	}
	return h
}

// lacks counts the records that are not as they should be.
func (h haul) lacks(want contents) (count int) {
	for key, value := range want {
		if !bytes.Equal(h.got[key], value) {
			count++
		}
	}
	return count
}

func TestSalvageMendsABitAndOwnsUpToAnyLoss(t *testing.T) {
	eachSpecimen(t, func(t *testing.T, s specimen) {
		for _, h := range append(s.harms(), harm{what: "nothing", files: s.files, flipped: true}) {
			saved := salvage(t, h.files.mount(t))
			switch whole := saved.got.equal(s.want); {
			case h.flipped && (!whole || len(saved.skipped) > 0):
				t.Errorf("with %s %s, %d records are lost, and it skipped %q", h.file, h.what, saved.lacks(s.want), saved.skipped)
			case whole || h.torn:
				continue
			case !strings.Contains(fmt.Sprint(saved.skipped), path.Base(h.file)):
				t.Errorf("with %s %s, records are lost, and it skipped only %q", h.file, h.what, saved.skipped)
			}
			for key, value := range saved.got {
				shard, record, _ := parseKey([]byte(key))
				if record.Section == store.States && !bytes.Equal(value, s.want[key]) && !saved.doubted[record.Key] {
					t.Errorf("with %s %s, %v on shard %d is wrong, and was not named", h.file, h.what, record, shard)
				}
			}
		}
	})
}

func TestAnUnreadableSectorCostsOnlyWhatWasInIt(t *testing.T) {
	const size, sector = 2000, 512
	// A block of a table is about 4 KiB, and a sector may touch two.
	const mostLost = 2 * (4<<10/(size/2) + 1)
	for pattern, end := range map[string]func(*scribe) specimen{"*.log": (*scribe).crashed, "*.sst": func(s *scribe) specimen { return s.stopped(true) }} {
		s := newScribe(t)
		s.openSealed()
		s.write(100, size)
		files := end(s).files
		name := files.last(pattern)
		// The first block of the table has the number of shards too.
		for _, at := range []int{0, len(files[name]) / 2} {
			data := slices.Clone(files[name])
			clear(data[at : at+sector])
			saved := salvage(t, files.with(name, data).mount(t))
			states := maps.Clone(s.want)
			maps.DeleteFunc(states, func(key string, _ []byte) bool { return key[shardPrefixBytes] != byte(store.States) })
			// A block may have held the journal of a shard, but a commit may have been for any.
			doubtsTooMany := pattern == "*.sst" && len(saved.doubted) > 2*len(states)/specimenShards
			if lost := saved.lacks(states); lost > mostLost || len(saved.skipped) != 1 || doubtsTooMany {
				t.Errorf("with %s wiped at %d, %d states of %d are lost and %d doubted, and it skipped %q", name, at, lost, len(states), len(saved.doubted), saved.skipped)
			}
		}
	}
}

func TestAStoppedStoreIsSalvagedWholeWithoutItsManifestAndMarkers(t *testing.T) {
	for _, name := range []string{"stopped", "stopped with no room to flush"} {
		s := specimens[name](newScribe(t))
		saved := salvage(t, s.files.without(s.files.matching("[mM][aA]*")...).mount(t))
		if !saved.got.equal(s.want) || len(saved.skipped) > 0 {
			t.Errorf("%s: %d records are lost, and it skipped %q", name, saved.lacks(s.want), saved.skipped)
		}
	}
}

func TestAMissingTableCostsNoRecordThatIsElsewhere(t *testing.T) {
	s := newScribe(t)
	s.openSealed()
	s.write(50, 400)
	older := s.stopped(true).files.last("*.sst")
	s.want = contents{}
	s.openSealed()
	s.write(50, 400)
	// The older table has the number of shards too.
	saved := salvage(t, s.stopped(true).files.without(older).mount(t))
	if !saved.got.equal(s.want) || len(saved.skipped) != 1 {
		t.Errorf("%d records of the later table are lost, and it skipped %q", saved.lacks(s.want), saved.skipped)
	}
}

func TestALostPartOfTheJournalPutsTheOlderStatesOfItsShardInDoubt(t *testing.T) {
	journal := func(position uint64) []byte { return recordKey(nil, 1, store.Journal, store.JournalKey(position)) }
	losses := []*survey.Loss{{From: journal(3), To: journal(5), Before: 20}}
	for shard, want := range [][]string{nil, {"older"}, nil} {
		versions := []version{
			{key: string(recordKey(nil, shard, store.States, "newer")), sequence: 20},
			{key: string(recordKey(nil, shard, store.States, "older")), sequence: 19},
		}
		if got := doubtedNames(shard, versions, losses)[store.States]; !slices.Equal(got, want) {
			t.Errorf("shard %d doubts %q; want %q", shard, got, want)
		}
	}
}

func TestSalvageReadsAroundWhatTheDiskCannot(t *testing.T) {
	s := newScribe(t)
	s.openSealed()
	s.write(100, 400)
	files := s.crashed().files
	saved := salvage(t, badSpotFS{files.mount(t), path.Join("data", files.last("*.log")), 10_000})
	if lost := saved.lacks(s.want); lost > len(s.want)/4 || !strings.Contains(fmt.Sprint(saved.skipped), syscall.EIO.Error()) {
		t.Errorf("%d records of %d are lost, and it skipped %q", lost, len(s.want), saved.skipped)
	}
}

// badSpotFS fails each read that covers one byte of one file.
type badSpotFS struct {
	vfs.FS
	name string
	at   int64
}

func (b badSpotFS) Open(name string, options ...vfs.OpenOption) (vfs.File, error) {
	file, err := b.FS.Open(name, options...)
	if err == nil && name == b.name {
		file = badSpotFile{file, b.at}
	}
	return file, err
}

type badSpotFile struct {
	vfs.File
	at int64
}

func (b badSpotFile) ReadAt(data []byte, offset int64) (int, error) {
	if offset <= b.at && b.at < offset+int64(len(data)) {
		return 0, syscall.EIO
	}
	return b.File.ReadAt(data, offset)
}
