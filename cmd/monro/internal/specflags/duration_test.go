package specflags

import (
	"strings"
	"testing"
	"time"
)

func TestDurationsTakeDays(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"0": 0, "90s": 90 * time.Second, "1h30m": 90 * time.Minute,
		"7d": 168 * time.Hour, "0.5d": 12 * time.Hour, "1d12h": 36 * time.Hour, "-1d1h": -25 * time.Hour, "106751d": 106751 * 24 * time.Hour,
	} {
		if got, err := ParseDuration(text); got != want || err != nil {
			t.Errorf("%s: got %v, %v; want %v", text, got, err, want)
		}
	}
	for _, text := range []string{"", "3600", "d", ".d", "1d1", "1d0", "1d1d", "1d-1h", "1h1d", "1w", "1day", "106752d", "106751d24h"} {
		if got, err := ParseDuration(text); err == nil || !strings.Contains(err.Error(), "such as 90s, 1h30m or 7d") {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
}
