package main

import (
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/monro/monro/internal/testing/daemontest"
)

func awaitCount(t *testing.T, d *daemontest.Daemon, name string, least uint64) {
	t.Helper()
	for deadline := time.Now().Add(daemontest.Patience); estimateOf(t, d, name).GetCount() < least; time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("%s never reached a count of %d", name, least)
		}
	}
}

func TestMessagesOfASlowPipeCountOneByOne(t *testing.T) {
	t.Parallel()
	d := daemontest.Start(t)
	mustRun(t, d, "create", "lab/temp", "mean")
	observe := d.Command("observe", "lab/temp", "--column", "reading.value", "--time-column", "time")
	pipe, err := observe.StdinPipe()
	if err != nil || observe.Start() != nil {
		t.Fatal("cannot start the command", err)
	}
	for count := uint64(1); count <= 2; count++ {
		fmt.Fprintf(pipe, `{"time": "2026-03-04T15:04:0%dZ", "reading": {"value": 21.125}}`+"\n", count)
		awaitCount(t, d, "lab/temp", count)
	}
	if pipe.Close() != nil || observe.Wait() != nil {
		t.Error("the command failed")
	}
}

func TestAnInterruptedWideTableGoesOnWithAnExactCount(t *testing.T) {
	t.Parallel()
	const rows = 100_000
	d := daemontest.Start(t)
	names := []string{"lab/a", "lab/b", "lab/c"}
	for _, name := range names {
		mustRun(t, d, "create", name, "mean")
	}
	text := "a,b,c\n" + strings.Repeat("1,2,3\n", rows)
	observe := d.Command("observe", "lab", "--wide")
	var stderr strings.Builder
	observe.Stderr = &stderr
	pipe, err := observe.StdinPipe()
	if err != nil || observe.Start() != nil {
		t.Fatal("cannot start the command", err)
	}
	// The pipe stays open and short of its end, so the signal always finds work left.
	go func() { _, _ = io.WriteString(pipe, text[:len(text)-len("2,3\n")]) }()
	awaitCount(t, d, names[0], 1)
	if err := observe.Process.Signal(os.Interrupt); err != nil {
		t.Fatal(err)
	}
	err = observe.Wait()
	from := regexp.MustCompile(`--from-line (\d+)`).FindStringSubmatch(stderr.String())
	if observe.ProcessState.ExitCode() != exitInterrupted || from == nil {
		t.Fatalf("got %v: %s", err, &stderr)
	}
	mustRun(t, d, "observe", "lab", "--wide", "--file", daemontest.File(t, text), "--from-line", from[1])
	for _, name := range names {
		if got := estimateOf(t, d, name).GetCount(); got != rows {
			t.Errorf("%s counted %d of %d, going on from line %s", name, got, rows, from[1])
		}
	}
}
