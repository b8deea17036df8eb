package main

import (
	"os"
	"os/exec"
	"path/filepath"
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

func TestThePageOnGettingDataIn(t *testing.T) {
	t.Parallel()
	d := daemontest.Start(t, "--config", daemontest.File(t, daemontest.Examples(t, "ingest.md", "yaml")[0]))
	const broker = `mosquitto_sub() { echo '{"time": "2026-01-05T10:00:00Z", "reading": {"value": 21.5}}'; }` + "\n"
	runShell(t, d, broker+strings.Join(daemontest.Examples(t, "ingest.md", "sh"), ""), "curl")
	d.Kill()
	d.Restart()
	for name, count := range map[string]uint64{"api/latency": 0, "cpu/host=a/zone=b/load": 1, "lab/temp": 1, "lab/door": 2} {
		if got := estimateOf(t, d, name).GetCount(); got != count {
			t.Errorf("%s has counted %d; want %d", name, got, count)
		}
	}
	if kind := estimateOf(t, d, "cpu/host=a/zone=b/load").GetKind(); kind != "quantile" {
		t.Errorf("the more specific template gave way to a %s", kind)
	}
}
