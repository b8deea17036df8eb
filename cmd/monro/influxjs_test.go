package main

import (
	"bytes"
	"fmt"
	"math"
	"net"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/encoding/protojson"

	"github.com/monro/monro/internal/testing/daemontest"
	"github.com/monro/monro/internal/testing/prerequisite"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

const influxJSDir = "testdata/influxjs"

func needNodeModule(t *testing.T, name string) {
	if _, err := os.Stat(influxJSDir + "/node_modules/" + name); err != nil {
		prerequisite.Missing(t, "npm", fmt.Errorf("run npm ci in cmd/monro/%s: %w", influxJSDir, err))
	}
}

// influxJS has Influx's JavaScript client write so many points, calls meanwhile, and demands that each is counted once.
func influxJS(t *testing.T, points int, flushMilliseconds string, meanwhile func(d *daemontest.Daemon, count func() uint64)) {
	t.Parallel()
	needNodeModule(t, "@influxdata/influxdb-client")
	d := daemontest.Start(t)
	if output, err := d.Command("create", "js/v", "mean").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	estimate := func() *monrov1.Estimate {
		read := &monrov1.Estimate{}
		if output, err := d.Command("get", "js/v", "--json").Output(); err != nil || protojson.Unmarshal(output, read) != nil {
			t.Fatalf("%v: %s", err, output)
		}
		return read
	}
	var acknowledged, complaints bytes.Buffer
	sender := exec.CommandContext(t.Context(), "node", influxJSDir+"/send.js", "http://"+d.HTTPAddress, fmt.Sprint(points), flushMilliseconds)
	sender.Stdout, sender.Stderr = &acknowledged, &complaints
	if err := sender.Start(); err != nil {
		t.Fatal(err)
	}
	meanwhile(d, func() uint64 { return estimate().GetCount() })
	if err := sender.Wait(); err != nil || strings.TrimSpace(acknowledged.String()) != fmt.Sprint(points) {
		t.Fatalf("the client ended with %v, and had %q acknowledged: %s", err, &acknowledged, &complaints)
	}
	if got := estimate(); got.GetCount() != uint64(points) || math.Abs(got.GetComponents()[0].GetValue()-float64(points-1)/2) > 1e-6 {
		t.Errorf("of %d points, the daemon has %v", points, got)
	}
}

func TestInfluxsJavaScriptClientLosesNothingAtItsDefaults(t *testing.T) {
	influxJS(t, 20_000, "0", func(*daemontest.Daemon, func() uint64) {})
}

// The client goes on with newer batches while those that failed wait for their retry.
func TestInfluxsJavaScriptClientLosesNothingAcrossARestart(t *testing.T) {
	influxJS(t, 1000, "100", func(d *daemontest.Daemon, count func() uint64) {
		for end := time.Now().Add(daemontest.Patience); count() == 0 && time.Now().Before(end); {
			time.Sleep(10 * time.Millisecond)
		}
		d.Kill()
		time.Sleep(500 * time.Millisecond)
		d.Restart()
	})
}

func TestTheInfluxPackageWritesByVersion1(t *testing.T) {
	t.Parallel()
	needNodeModule(t, "influx")
	const points, token = 2000, "0123456789+abcdef"
	// With no token, the client sends its own default password.
	for _, password := range [][]string{nil, {token}} {
		var serveFlags, flags []string
		if password != nil {
			serveFlags, flags = []string{"--tokens", daemontest.File(t, "admin "+token)}, []string{"--token-file", daemontest.File(t, token)}
		}
		d := daemontest.Start(t, serveFlags...)
		mustRun(t, d, append([]string{"template", "create", "js/**", "mean"}, flags...)...)
		_, port, _ := net.SplitHostPort(d.HTTPAddress)
		told, err := exec.CommandContext(t.Context(), "node", append([]string{influxJSDir + "/send_v1.js", port, fmt.Sprint(points)}, password...)...).CombinedOutput()
		if err != nil {
			t.Fatalf("%v: %s", err, told)
		}
		wantMatches(t, string(told), `^true 1\.8\.10-monro\nA 400 .*monro keeps estimates`, 1)
		wantMatches(t, mustRun(t, d, append([]string{"list", "--json"}, flags...)...), `^{"name":"js/room=a b/v",.*"count":"2000",.*"value":999\.5,`, 1)
	}
}
