package daemontest

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
)

// binaryDir is where the binary is built. Main sets it.
var binaryDir string

// Main runs a package's tests, and then removes the binary. A package that uses
// this one calls it from TestMain.
func Main(m *testing.M) {
	var err error
	if binaryDir, err = os.MkdirTemp("", "monro-binary-"); err != nil {
		panic(err)
	}
	defer os.RemoveAll(binaryDir)
	m.Run()
}

var build = sync.OnceValues(func() (string, error) {
	// Without version stamps, the build works in a checkout that git distrusts.
	command := exec.Command("go", "build", "-buildvcs=false", "-o", binaryDir, "github.com/monro/monro/cmd/monro")
	if output, err := command.CombinedOutput(); err != nil {
		return "", fmt.Errorf("building monro: %w\n%s", err, output)
	}
	return exec.LookPath(filepath.Join(binaryDir, "monro"))
})

// Binary returns the path of the monro binary, which is built on first use.
func Binary(t testing.TB) string {
	t.Helper()
	if binaryDir == "" {
		t.Fatal("TestMain must call daemontest.Main")
	}
	path, err := build()
	if err != nil {
		t.Fatal(err)
	}
	return path
}
