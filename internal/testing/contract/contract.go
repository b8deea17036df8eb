// Package contract holds the product to the lists of what its releases have promised.
package contract

import (
	"os"
	"slices"
	"strings"
	"testing"
)

// updateVariable, if set, has [Check] add what is new to a list. Nothing ever removes a line.
const updateVariable = "UPDATE_CONTRACT"

// Check fails if a line of the file is not among those offered, or the other way round.
func Check(t *testing.T, file string, offered []string) {
	t.Helper()
	text, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	promised := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' || r == '\r' })
	for _, line := range promised {
		if !slices.Contains(offered, line) {
			t.Errorf("this was promised, and has changed or gone: %s", line)
		}
	}
	all := slices.Compact(slices.Sorted(slices.Values(slices.Concat(promised, offered))))
	if os.Getenv(updateVariable) != "" {
		if err := os.WriteFile(file, []byte(strings.Join(all, "\n")+"\n"), 0o644); err != nil {
			t.Fatal(err)
		}
		return
	}
	for _, line := range all {
		if !slices.Contains(promised, line) {
			t.Errorf("this is new; to promise it for good, run the test with %s=1: %s", updateVariable, line)
		}
	}
}
