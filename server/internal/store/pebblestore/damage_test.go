package pebblestore

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/server/internal/store"
	"github.com/monro/monro/server/internal/store/pebblestore/pebblefile"
	"github.com/monro/monro/server/internal/store/pebblestore/survey"
)

var harmsPerFile = flag.Int("harms", 2, "how many times each file is harmed in each way")

// A harm is one thing done to one file.
type harm struct {
	what, file string
	files      image
	// flipped is whether it is one bit, and torn whether a power cut could have done the same to the last log.
	flipped, torn bool
}

func (s specimen) harms() (all []harm) {
	const sector, tail, trailer = 512, 400, 11
	rng := rand.New(rand.NewPCG(2, 0))
	for _, name := range s.files.matching("*") {
		data, isLastLog := s.files[name], name == s.files.last("*.log")
		all = append(all, harm{what: "removed", file: name, files: s.files.without(name)})
		used := len(data)
		if number, ok := pebblefile.LogFile.Number(path.Base(name)); ok {
			// Beyond its trailer, a reused file has only what it held before.
			used = min(used, pebblefile.ReadRecords(data, number, false).End()+trailer)
		}
		for i := 0; i < *harmsPerFile && len(data) > 0; i++ {
			// A file's end has its index and footer, or its latest records.
			at := rng.IntN(used)
			if i%2 == 1 {
				at = used - 1 - rng.IntN(min(tail, used))
			}
			flipped, wiped, cut := slices.Clone(data), slices.Clone(data), at*min(i, 1)
			flipped[at] ^= 1 << rng.IntN(8)
			from := at - at%sector
			clear(wiped[from:min(len(data), from+sector)])
			open := isLastLog && !s.sealed
			all = append(all,
				harm{fmt.Sprint("flipped at ", at), name, s.files.with(name, flipped), true, open && s.tornFrom >= 0 && at >= s.tornFrom},
				harm{fmt.Sprint("wiped at ", from), name, s.files.with(name, wiped), false, open && from+sector > used-2*tail},
				harm{fmt.Sprint("cut to ", cut), name, s.files.with(name, data[:cut]), false, open})
		}
	}
	return all
}

func eachSpecimen(t *testing.T, test func(*testing.T, specimen)) {
	for name, grow := range specimens {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, grow(newScribe(t)))
		})
	}
}

// openOrRefuse returns what a directory holds, or else checks that it was refused as damaged and left alone.
func openOrRefuse(t *testing.T, files image) (contents, error) {
	t.Helper()
	disk := files.mount(t)
	s, err := Open(on(disk))
	if err == nil {
		defer s.Close()
		return contentsOf(t, s), nil
	}
	if !errors.Is(err, codec.ErrDamaged) {
		t.Errorf("got %v; want it to be called damage", err)
	}
	if !maps.EqualFunc(imageOf(t, disk), files, bytes.Equal) {
		t.Errorf("the directory was changed, though it was refused with %v", err)
	}
	return nil, err
}

func TestAHarmedDirectoryOpensWholeOrIsLeftAlone(t *testing.T) {
	eachSpecimen(t, func(t *testing.T, s specimen) {
		if got, err := openOrRefuse(t, s.files); !got.equal(s.want) {
			t.Fatalf("unharmed, it has %d records of %d: %v", len(got), len(s.want), err)
		}
		for _, h := range s.harms() {
			got, err := openOrRefuse(t, h.files)
			name, _, _ := strings.Cut(path.Base(h.file), ".0") // a marker's name goes on with its value
			if err == nil && !got.equal(s.want) && !h.torn {
				t.Errorf("with %s %s, it opens with records missing or wrong", h.file, h.what)
			} else if err != nil && !strings.Contains(err.Error(), name) {
				t.Errorf("with %s %s, the error does not name it: %v", h.file, h.what, err)
			}
		}
	})
}

func TestADirectoryWithMostFilesGoneIsNotTakenForANewOne(t *testing.T) {
	eachSpecimen(t, func(t *testing.T, s specimen) {
		lots := map[string]image{}
		for _, pattern := range []string{"*.log", "*.sst", "MANIFEST-*", "[mL][aO]*", "[0-9]*"} {
			lots["without "+pattern] = s.files.without(s.files.matching(pattern)...)
			lots["without the seal or "+pattern] = lots["without "+pattern].without(survey.SealName)
		}
		for name, data := range s.files {
			// The lock and the first manifest are all that a power cut leaves of a store that was being made.
			if base := path.Base(name); base != "LOCK" && base != "MANIFEST-000001" {
				lots["with only "+name] = image{name: data}
			}
		}
		for what, files := range lots {
			if got, err := openOrRefuse(t, files); err == nil && !got.equal(s.want) {
				t.Errorf("%s, it opens with %d records of %d", what, len(got), len(s.want))
			}
		}
	})
}

func TestAManifestThatLostWholeEditsIsFoundOut(t *testing.T) {
	eachSpecimen(t, func(t *testing.T, s specimen) {
		name := s.files.last("MANIFEST-*")
		for _, edit := range pebblefile.ReadRecords(s.files[name], 0, false).All {
			got, err := openOrRefuse(t, s.files.with(name, s.files[name][:edit.Start]))
			if err == nil && !got.equal(s.want) || err != nil && !strings.Contains(err.Error(), path.Base(name)) {
				t.Errorf("cut to %d, it opens with %d records of %d: %v", edit.Start, len(got), len(s.want), err)
			}
		}
	})
}

func TestWithoutASealLaterLogsVouchForEarlierOnes(t *testing.T) {
	s := newScribe(t)
	s.openAsFirstRelease()
	for len(imageOf(t, s.disk).matching("*.log")) < 3 {
		s.write(1, 50<<10)
	}
	files := s.crashed().files
	logs := files.matching("*.log")
	for what, files := range map[string]image{
		"the middle log is gone":                      files.without(logs[1]),
		"it is empty, and the last has no commit yet": files.with(logs[1], nil).with(logs[2], nil),
	} {
		if _, err := openOrRefuse(t, files); err == nil {
			t.Errorf("it opens, though %s", what)
		}
	}
}

func TestLogsMayBeCleanedAwayAfterACleanStop(t *testing.T) {
	s := newScribe(t)
	files := specimens["stopped"](s).files
	s.disk = files.without(files.matching("*.log")...).mount(t)
	// Pebble then keeps its manifest, which names a log that is gone.
	s.openSealed()
	s.write(5, 400)
	if got, err := openOrRefuse(t, s.crashed().files); !got.equal(s.want) {
		t.Fatalf("it has %d records of %d: %v", len(got), len(s.want), err)
	}
}

func TestVersionsThatKeepNoSealMayTakeTurnsWithThisOne(t *testing.T) {
	s := newScribe(t)
	for range 40 {
		[]func(){s.openSealed, s.openAsFirstRelease}[s.rng.IntN(2)]()
		if s.write(1+s.rng.IntN(5), 400); s.rng.IntN(3) == 0 {
			must(t, s.db.Compact(t.Context(), []byte{0}, []byte{0xff}, false))
		}
		crashed := s.disk.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: 50, RNG: s.rng})
		if must(t, s.close()); s.rng.IntN(2) == 0 {
			s.disk = crashed
		}
		if got, err := openOrRefuse(t, imageOf(t, s.disk)); !got.equal(s.want) {
			t.Fatalf("it has %d records of %d: %v", len(got), len(s.want), err)
		}
	}
}

func TestAnOlderCopyUnderANewerSealIsRefusedUntilTheSealIsRemoved(t *testing.T) {
	s := newScribe(t)
	older := specimens["stopped"](s).files
	s.openSealed()
	files := older.with(survey.SealName, s.stopped(true).files[survey.SealName])
	if _, err := openOrRefuse(t, files); err == nil || !strings.Contains(err.Error(), `remove the file "monro.seal"`) {
		t.Errorf("got %v", err)
	}
	if got, err := openOrRefuse(t, files.without(survey.SealName)); !got.equal(s.want) {
		t.Errorf("it has %d records of %d: %v", len(got), len(s.want), err)
	}
}

// Pebble's own way is to end the process, and with it the only sound copy.
func TestDamageToAnOpenStoreFailsOnlyWhatMeetsIt(t *testing.T) {
	files := specimens["stopped"](newScribe(t)).files
	disk := files.mount(t)
	s, err := Open(on(disk))
	must(t, err)
	defer s.Close()
	table := files.last("*.sst")
	file, err := disk.OpenReadWrite(path.Join("data", table), vfs.WriteCategoryUnspecified)
	must(t, err)
	_, err = file.WriteAt([]byte("rubbish"), 0)
	must(t, errors.Join(err, file.Close()))

	err = s.Load(t.Context(), 0, func(store.Record) error { return nil })
	if !errors.Is(err, codec.ErrDamaged) || !strings.Contains(err.Error(), table) {
		t.Errorf("got %v; want damage to %s", err, table)
	}
	must(t, s.Commit(t.Context(), put("a", 1)))
}
