package naming

import (
	"strings"
	"testing"

	"github.com/monro/monro/server/internal/fault"
)

func TestCheck(t *testing.T) {
	for _, name := range []string{"", "/a", "a/", "a//b", ".", "a/../b", "a/*", "**", "a\nb", "a\u0085", "\xff", strings.Repeat("a", 256)} {
		if err := Check(name); fault.ReasonOf(err) != fault.InvalidName {
			t.Errorf("%q gave %v; want it refused", name, err)
		}
	}
	for _, name := range []string{"a b/ü:%?#", "...", "a*", strings.Repeat("a", 255)} {
		if err := Check(name); err != nil {
			t.Error(err)
		}
	}
}

func TestClipSplitsNoCharacter(t *testing.T) {
	if got, want := Clip(strings.Repeat("é", 200)), strings.Repeat("é", 127); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
