package main

import (
	"context"
	"encoding/json"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/monro/monro/cmd/monro/internal/render"
	"github.com/monro/monro/internal/testing/daemontest"
	"github.com/monro/monro/server"
)

func TestMain(m *testing.M) { daemontest.Main(m) }

// TestScripts runs the binary through testdata/script, each with a daemon of its own.
func TestScripts(t *testing.T) {
	binary := daemontest.Binary(t)
	testscript.Run(t, testscript.Params{
		Dir:                 filepath.Join("testdata", "script"),
		RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			daemon, err := server.Start(context.Background(), server.Config{Ephemeral: true, GRPCAddress: "127.0.0.1:0", HTTPAddress: "127.0.0.1:0"})
			if err != nil {
				return err
			}
			env.Defer(func() { _ = daemon.Close() })
			env.Setenv("PATH", filepath.Dir(binary)+string(os.PathListSeparator)+env.Getenv("PATH"))
			env.Setenv("MONRO_ADDR", daemon.GRPCAddress())
			env.Setenv("WEB", daemon.HTTPAddress())
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"capture": capture, "fetch": fetch},
	})
}

// capture VARIABLE PATTERN sets a variable to the pattern's group in the last standard output.
func capture(ts *testscript.TestScript, _ bool, args []string) {
	match := regexp.MustCompile("(?m)" + args[1]).FindStringSubmatch(ts.ReadFile("stdout"))
	if match == nil {
		ts.Fatalf("no match for %s", args[1])
	}
	ts.Setenv(args[0], match[1])
}

// fetch PATH prints the daemon's answer to a GET, as one line.
func fetch(ts *testscript.TestScript, _ bool, args []string) {
	response, err := http.Get("http://" + ts.Getenv("WEB") + args[0])
	ts.Check(err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	ts.Check(err)
	ts.Check(render.JSONValue(ts.Stdout(), json.RawMessage(body)))
}
