package atomicfile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"testing"
)

func TestAPrivateFileSparesOneThatAppearsMeanwhile(t *testing.T) {
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	dir := t.TempDir()
	path := filepath.Join(dir, "backup")
	first, err := CreatePrivate(path, false)
	must(err)
	second, err := CreatePrivate(path, false)
	must(err)
	_, err = first.WriteString("first")
	must(errors.Join(err, first.Commit()))
	if err := second.Commit(); !errors.Is(err, fs.ErrExist) {
		t.Errorf("the second commit got %v", err)
	}
	must(second.Close())

	entries, err := os.ReadDir(dir)
	must(err)
	info, err := os.Stat(path)
	must(err)
	if len(entries) != 1 || info.Size() != int64(len("first")) || runtime.GOOS != "windows" && info.Mode().Perm() != 0o600 {
		t.Errorf("the directory has %v, and the file %d bytes and the mode %v", entries, info.Size(), info.Mode())
	}
}
