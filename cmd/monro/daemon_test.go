package main

import (
	"bufio"
	"fmt"
	"math"
	"os"
	"slices"
	"sort"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	"github.com/monro/monro/internal/testing/daemontest"
	"github.com/monro/monro/internal/testing/datasets"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

func mustRun(t *testing.T, d *daemontest.Daemon, args ...string) string {
	t.Helper()
	command := d.Command(args...)
	var stderr strings.Builder
	command.Stderr = &stderr
	stdout, err := command.Output()
	if err != nil {
		t.Fatalf("monro %s: %v\n%s", strings.Join(args, " "), err, &stderr)
	}
	return string(stdout)
}

func estimateOf(t *testing.T, d *daemontest.Daemon, name string) *monrov1.Estimate {
	t.Helper()
	estimate := &monrov1.Estimate{}
	if err := protojson.Unmarshal([]byte(mustRun(t, d, "get", name, "--json")), estimate); err != nil {
		t.Fatal(err)
	}
	return estimate
}

// rankError is the distance from p to the ranks that value has in sorted: several, if it is tied.
func rankError(sorted []float64, value, p float64) float64 {
	n := float64(len(sorted))
	below := float64(sort.SearchFloat64s(sorted, value)) / n
	upTo := float64(sort.SearchFloat64s(sorted, math.Nextafter(value, math.Inf(1)))) / n
	return max(below-p, p-upTo, 0)
}

func TestQuantilesOfRealSeriesSurviveAKill(t *testing.T) {
	t.Parallel()
	probabilities := []float64{0.01, 0.5, 0.9, 0.99}
	d := daemontest.Start(t)
	before := map[string]*monrov1.Estimate{}
	for _, name := range datasets.QuantileSeries {
		sorted := slices.Sorted(slices.Values(datasets.Column(t, name, "value")))
		mustRun(t, d, "create", name, "quantile", "--probabilities", "0.01,0.5,0.9,0.99")
		mustRun(t, d, "observe", name, "--file", datasets.Path(t, name), "--column", "value")
		before[name] = estimateOf(t, d, name)
		if got := before[name].GetCount(); got != uint64(len(sorted)) {
			t.Errorf("%s: counted %d of %d", name, got, len(sorted))
		}
		var worst float64
		for i, p := range probabilities {
			worst = max(worst, 100*rankError(sorted, before[name].GetComponents()[i].GetValue(), p))
		}
		if t.Logf("%s: off by at most %.2f percentile points", name, worst); worst > 0.5 {
			t.Error("want at most 0.5")
		}
	}
	d.Kill()
	d.Restart()
	for name, want := range before {
		if got := estimateOf(t, d, name); !proto.Equal(got, want) {
			t.Errorf("after the kill:\n%v\nwant:\n%v", got, want)
		}
	}
	d.Stop()
}

func TestASecondDaemonSaysWhatIsTakenInOneLine(t *testing.T) {
	t.Parallel()
	d := daemontest.Start(t)
	const free = "127.0.0.1:0"
	for want, flags := range map[string][]string{
		d.GRPCAddress: {"--ephemeral", "--listen", d.GRPCAddress, "--http", free},
		d.HTTPAddress: {"--ephemeral", "--listen", free, "--http", d.HTTPAddress},
		d.DataDir:     {"--data", d.DataDir, "--listen", free, "--http", free},
	} {
		output, err := d.Command(append([]string{"serve"}, flags...)...).CombinedOutput()
		if text := string(output); err == nil || strings.Count(text, "\n") != 1 || !strings.Contains(text, want) || !strings.Contains(text, "in use") {
			t.Errorf("serve %v: %v, with the output:\n%s", flags, err, text)
		}
	}
}

func TestALivePipeCountsAsItComesAndAWatchFollows(t *testing.T) {
	t.Parallel()
	d := daemontest.Start(t)
	mustRun(t, d, "create", "live", "mean")
	observe, watch := d.Command("observe", "live"), d.Command("watch", "live", "--interval", "10ms")
	pipe, err := observe.StdinPipe()
	if err != nil {
		t.Fatal(err)
	}
	watched, err := watch.StdoutPipe()
	if err != nil {
		t.Fatal(err)
	}
	for _, err := range []error{observe.Start(), watch.Start()} {
		if err != nil {
			t.Fatal(err)
		}
	}
	defer time.AfterFunc(daemontest.Patience, func() { _ = watch.Process.Kill() }).Stop()
	lines := bufio.NewScanner(watched)
	for count := 1; count <= 2; count++ {
		fmt.Fprintln(pipe, count)
		for !strings.Contains(lines.Text(), fmt.Sprintf("count %d ", count)) {
			if !lines.Scan() {
				t.Fatalf("the watch never showed line %d of a pipe that is still open", count)
			}
		}
	}
	for _, err := range []error{pipe.Close(), observe.Wait(), watch.Process.Signal(os.Interrupt), watch.Wait()} {
		if err != nil {
			t.Error(err)
		}
	}
}
