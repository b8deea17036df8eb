package daemontest

import (
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"testing"
)

// Examples returns the code blocks of a page of the manual that are in one language.
func Examples(t testing.TB, page, language string) (blocks []string) {
	t.Helper()
	_, here, _, _ := runtime.Caller(0)
	text, err := os.ReadFile(filepath.Join(filepath.Dir(here), "..", "..", "..", "docs", page))
	if err != nil {
		t.Fatal(err)
	}
	for _, match := range regexp.MustCompile("(?s)```"+language+"\n(.*?)```").FindAllStringSubmatch(string(text), -1) {
		blocks = append(blocks, match[1])
	}
	return blocks
}
