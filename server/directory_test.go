package server_test

import (
	"archive/zip"
	"os"
	"path/filepath"
	"testing"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server"
)

// flipBit damages the only file that matches a pattern, and returns its name.
func flipBit(t *testing.T, dir, pattern string, offset int) string {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(dir, "pebble", pattern))
	must(t, err)
	expect(t, "files that match "+pattern, len(paths), 1)
	data, err := os.ReadFile(paths[0])
	must(t, err)
	data[offset] ^= 1
	must(t, os.WriteFile(paths[0], data, 0o600))
	return filepath.Base(paths[0])
}

func expectRefusal(t *testing.T, dir, file string) {
	t.Helper()
	s, err := server.Start(t.Context(), server.Config{DataDir: dir})
	if err == nil {
		t.Fatalf("it started, and closed with %v", s.Close())
	}
	expectText(t, err.Error(), file+" is damaged")
	expectText(t, err.Error(), "--salvage")
}

func TestAFlippedBitIsRefusedByNameAndSalvagedWhole(t *testing.T) {
	dir := t.TempDir()
	d := start(t, server.Config{DataDir: dir})
	d.create("a", `{"mean": {}}`)
	_, err := d.rpc.Observe(t.Context(), &monrov1.ObserveRequest{Names: []string{"a"}, Values: []float64{1, 2, 3}})
	must(t, err)
	must(t, d.Close())
	expectRefusal(t, dir, flipBit(t, dir, "*.sst", 40))
	expect(t, "count", start(t, server.Config{DataDir: dir, Salvage: true}).estimate("a").GetCount(), 3)
}

func TestTheFirstReleasesDirectoryIsGuardedThoughItHasNoSeal(t *testing.T) {
	archive, err := zip.OpenReader(filepath.Join(releasedDir, "1.0.0", "data.zip"))
	must(t, err)
	defer archive.Close()
	dir := t.TempDir()
	must(t, os.CopyFS(dir, archive))
	// This is in the log's last block, where Pebble sees no difference from a torn end.
	expectRefusal(t, dir, flipBit(t, dir, "*.log", 12*32<<10+100))
	salvaged := start(t, server.Config{DataDir: dir, Salvage: true})
	expectClose(t, "salvaged", salvaged.testify(), openData(t, archive).testify(), 1e-9, "message")
}
