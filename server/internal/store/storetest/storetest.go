// Package storetest is the suite that every store passes.
package storetest

import (
	"errors"
	"reflect"
	"slices"
	"testing"

	"github.com/monro/monro/server/internal/store"
)

// Run tests a store. Each call of fresh makes an empty one of at least three
// shards, and returns how to open it; it is closed before it is opened again.
func Run(t *testing.T, fresh func(*testing.T) (open func() store.Store)) {
	for name, test := range map[string]func(*session){
		"records come back in order": loadsInOrder,
		"writes replace and delete":  replacesAndDeletes,
		"trims are half open":        trims,
		"memory is not kept":         keepsNoMemory,
		"a visit can stop a load":    stopsLoading,
	} {
		t.Run(name, func(t *testing.T) {
			s := &session{T: t, open: fresh(t)}
			s.store = s.open()
			defer s.close()
			test(s)
		})
	}
}

type session struct {
	*testing.T
	open  func() store.Store
	store store.Store
}

func (s *session) close() {
	if err := s.store.Close(); err != nil {
		s.Fatal(err)
	}
}

func (s *session) commit(changes ...store.Change) {
	s.Helper()
	if err := s.store.Commit(s.Context(), changes); err != nil {
		s.Fatal(err)
	}
}

// expect checks what a shard holds, both now and after the store is opened again.
func (s *session) expect(shard int, want ...store.Record) {
	s.Helper()
	for _, when := range []string{"now", "after reopening"} {
		var got []store.Record
		err := s.store.Load(s.Context(), shard, func(r store.Record) error {
			r.Value = slices.Clone(r.Value)
			got = append(got, r)
			return nil
		})
		if err != nil || !reflect.DeepEqual(got, want) {
			s.Fatalf("%s shard %d holds %#v (%v), want %#v", when, shard, got, err, want)
		}
		s.close()
		s.store = s.open()
	}
}

func record(section store.Section, key, value string) store.Record {
	return store.Record{Section: section, Key: key, Value: []byte(value)}
}

func journal(from, to uint64) (records []store.Record) {
	for position := from; position < to; position++ {
		records = append(records, record(store.Journal, store.JournalKey(position), "j"))
	}
	return records
}

func loadsInOrder(s *session) {
	want := append([]store.Record{
		record(store.Header, "", "h"),
		record(store.States, "B", "1"),
		record(store.States, "a", "\x00\xff"),
		record(store.States, "a/é'; --", "3"),
		record(store.Writers, "a", "w"),
	}, journal(254, 258)...)
	shuffled := slices.Clone(want)
	slices.Reverse(shuffled)
	s.commit(store.Change{Shard: 1, Records: shuffled}, store.Change{Shard: 2, Records: want[:1]})
	s.expect(0)
	s.expect(1, want...)
	s.expect(2, want[0])
}

func replacesAndDeletes(s *session) {
	s.commit(store.Change{Records: []store.Record{record(store.States, "a", "1"), record(store.States, "b", "1"), record(store.Writers, "b", "1")}})
	s.commit(store.Change{Records: []store.Record{record(store.States, "a", "2"), {Section: store.States, Key: "b"}, {Section: store.States, Key: "never"}}})
	s.expect(0, record(store.States, "a", "2"), record(store.Writers, "b", "1"))
}

func trims(s *session) {
	s.commit(store.Change{Records: journal(0, 300)}, store.Change{Shard: 1, Records: journal(0, 3)})
	s.commit(store.Change{TrimFrom: 0, TrimTo: 2})
	s.expect(0, journal(2, 300)...)
	s.commit(store.Change{Records: journal(300, 301), TrimFrom: 2, TrimTo: 299})
	s.expect(0, journal(299, 301)...)
	s.expect(1, journal(0, 3)...)
}

func keepsNoMemory(s *session) {
	written := record(store.States, "a", "1")
	s.commit(store.Change{Records: []store.Record{written}})
	written.Value[0] = '2'
	s.expect(0, record(store.States, "a", "1"))
}

func stopsLoading(s *session) {
	s.commit(store.Change{Records: journal(0, 3)})
	enough, visits := errors.New("enough"), 0
	err := s.store.Load(s.Context(), 0, func(store.Record) error {
		visits++
		return enough
	})
	if !errors.Is(err, enough) || visits != 1 {
		s.Fatalf("got %v after %d visits", err, visits)
	}
}
