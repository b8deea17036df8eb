package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/monro/monro/internal/testing/daemontest"
	"github.com/monro/monro/internal/testing/prerequisite"
)

// runShell runs a script as if the daemon had the default ports.
func runShell(t *testing.T, d *daemontest.Daemon, script string, programs ...string) string {
	t.Helper()
	for _, program := range append(programs, "bash") {
		if _, err := exec.LookPath(program); err != nil {
			prerequisite.Missing(t, "shell", err)
		}
	}
	shell := exec.CommandContext(t.Context(), "bash", "-euo", "pipefail", "-c", strings.ReplaceAll(script, "localhost:1952", d.HTTPAddress))
	shell.Dir = t.TempDir()
	shell.Env = d.Command().Env
	shell.Env = append(shell.Env, "NO_PROXY=*", "PATH="+filepath.Dir(daemontest.Binary(t))+string(os.PathListSeparator)+os.Getenv("PATH"))
	output, err := shell.CombinedOutput()
	if err != nil {
		t.Fatalf("%v\n%s\n%s", err, script, output)
	}
	return string(output)
}

// expectShown looks in the output for the lines of a page's text blocks, in their order.
// In a line, "..." stands for any text, and columns may be of any width.
func expectShown(t *testing.T, page, output string) {
	t.Helper()
	shown := strings.Join(daemontest.Examples(t, page, "text"), "")
	if shown == "" {
		t.Fatalf("%s shows no output", page)
	}
	var missing strings.Builder
	rest := output
	for line := range strings.Lines(shown) {
		pattern := strings.ReplaceAll(strings.Join(strings.Fields(regexp.QuoteMeta(line)), " +"), `\.\.\.`, ".*")
		if pattern == "" {
			continue
		}
		if found := regexp.MustCompile("(?m)^" + pattern + "$").FindStringIndex(rest); found != nil {
			rest = rest[found[1]:]
		} else {
			missing.WriteString(line)
		}
	}
	if missing.Len() > 0 {
		t.Errorf("%s shows:\n%s\nbut its commands print:\n%s", page, &missing, output)
	}
}

func TestThePageOnGettingDataIn(t *testing.T) {
	t.Parallel()
	d := daemontest.Start(t, "--config", daemontest.File(t, daemontest.Examples(t, "ingest.md", "yaml")[0]))
	const sensor = `read-sensor() { echo '{"time": "2026-01-05T10:00:00Z", "reading": {"value": 21.5}}'; }` + "\n"
	runShell(t, d, sensor+strings.Join(daemontest.Examples(t, "ingest.md", "sh"), ""), "curl")
	d.Kill()
	d.Restart()
	for name, count := range map[string]uint64{"api/latency": 0, "cpu/host=a/zone=b/load": 1, "lab/temp": 1, "lab/door": 2} {
		if got := estimateOf(t, d, name).GetCount(); got != count {
			t.Errorf("%s has counted %d; want %d", name, got, count)
		}
	}
	if e := estimateOf(t, d, "lab/temp"); e.GetKind() != "sensor" || e.GetComponents()[len(e.GetComponents())-1].GetLabel() != "ahead_86400s" {
		t.Errorf("the configuration's template made %v", e)
	}
	if kind := estimateOf(t, d, "cpu/host=a/zone=b/load").GetKind(); kind != "quantile" {
		t.Errorf("the more specific template gave way to a %s", kind)
	}
}
