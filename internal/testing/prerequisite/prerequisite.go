// Package prerequisite decides what becomes of a test that lacks something from outside
// the repository. It is skipped, unless the variable TEST_REQUIRE lists that thing.
package prerequisite

import (
	"os"
	"slices"
	"strings"
	"testing"
)

// Missing ends a test for want of a thing, such as "data".
func Missing(t testing.TB, thing string, cause error) {
	t.Helper()
	if slices.Contains(strings.Fields(os.Getenv("TEST_REQUIRE")), thing) {
		t.Fatalf("TEST_REQUIRE lists %s, which is absent: %v", thing, cause)
	}
	t.Skipf("this test needs %s, which is absent: %v", thing, cause)
}
