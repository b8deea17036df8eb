package main

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/monro/monro/internal/testing/prerequisite"
)

func TestMain(m *testing.M) {
	serveFloorIfAsked()
	m.Run()
}

// Each job fails if a side lost an observation, so this tests the peers' scripts too.
func TestEveryJobFillsItsRowsAndCleansUp(t *testing.T) {
	o := options{only: ".", rounds: 1, connections: 2, fleet: batchSize, duration: 10 * time.Millisecond}
	scratch := t.TempDir()
	// Under root, PostgreSQL runs as another user, who must be able to get in.
	if err := errors.Join(os.Chmod(filepath.Dir(scratch), 0o711), os.Chmod(scratch, 0o711)); err != nil {
		t.Fatal(err)
	}
	t.Setenv("TMPDIR", scratch)
	var out strings.Builder
	if err := run(t.Context(), o, &out); err != nil {
		t.Fatalf("%v\n%s", err, &out)
	}
	if left, err := os.ReadDir(scratch); err != nil || len(left) > 0 {
		t.Errorf("it left %v behind: %v", left, err)
	}
	for line := range strings.Lines(out.String()) {
		if strings.Contains(line, "skipped") && !strings.Contains(line, "tdigest") {
			prerequisite.Missing(t, "peers", errors.New(line))
		}
	}
	for _, want := range []string{"Redis's best", "does nothing", "Writer", "the embedded store", "bytes of WAL", "sent to the owners", "asked of the owner", "MQTT 5, live", "MQTT 3.1.1, backlog", "empty gRPC call", "DDSketch", "liquid-dsp", "Resident", "p99", "kill -9, 10,000"} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("no row has %q:\n%s", want, &out)
		}
	}
}

func TestARowSaysWhichBoundItMeets(t *testing.T) {
	for _, c := range []struct {
		want   target
		ours   float64
		ending string
	}{
		{atLeast(5, 10), 8, "| 4 | ≥ 5 | ≥ 10 | **neither** |\n"},
		{atLeast(5, 10), 10, "| 5 | ≥ 5 | ≥ 10 | bar |\n"},
		{atMost(1.5, 1), 1, "| 0.5 | ≤ 1.5 | ≤ 1 | goal |\n"},
		{atMost(1.5, 1), 4, "| 2 | ≤ 1.5 | ≤ 1 | **neither** |\n"},
	} {
		var out strings.Builder
		peer := &side{samples: []sample{{value: 9}, {value: 1}, {value: 2}}}
		(&table{out: &out}).compare("work", seconds, once("monro", sample{value: c.ours}), peer, c.want)
		if !strings.HasSuffix(out.String(), c.ending) {
			t.Errorf("got %q; want it to end in %q", &out, c.ending)
		}
	}
}
