package pebblestore

import (
	"errors"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2"
	"go.uber.org/zap"

	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/server/internal/store"
	"github.com/monro/monro/server/internal/store/storetest"
)

func mustOpen(t *testing.T, dir string, shards int) *Store {
	t.Helper()
	s, err := Open(Options{Dir: dir, Shards: shards, Logger: zap.NewNop()})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestStore(t *testing.T) {
	storetest.Run(t, func(t *testing.T) func() store.Store {
		dir := t.TempDir()
		return func() store.Store { return mustOpen(t, dir, 0) }
	})
}

func TestShardsAreFixed(t *testing.T) {
	dir := t.TempDir()
	if err := mustOpen(t, dir, 5).Close(); err != nil {
		t.Fatal(err)
	}
	if _, err := Open(Options{Dir: dir, Shards: 6, Logger: zap.NewNop()}); err == nil || !strings.Contains(err.Error(), "made with 5 shards") {
		t.Fatalf("got %v", err)
	}
	s := mustOpen(t, dir, 0)
	defer s.Close()
	if s.Shards() != 5 {
		t.Fatalf("%d shards, want 5", s.Shards())
	}
}

func TestADirectoryOpensOnce(t *testing.T) {
	dir := t.TempDir()
	defer mustOpen(t, dir, 0).Close()
	if _, err := Open(Options{Dir: dir, Logger: zap.NewNop()}); !errors.Is(err, ErrInUse) {
		t.Fatalf("got %v", err)
	}
}

func TestANewerFormatIsRefusedAndLeftAlone(t *testing.T) {
	dir := t.TempDir()
	s := mustOpen(t, dir, 0)
	if err := errors.Join(s.db.Set([]byte(formatKey), []byte{formatVersion + 1, 64}, pebble.Sync), s.Close()); err != nil {
		t.Fatal(err)
	}
	for range 2 {
		if _, err := Open(Options{Dir: dir, Logger: zap.NewNop()}); !errors.Is(err, codec.ErrNewerFormat) {
			t.Fatalf("got %v", err)
		}
	}
}
