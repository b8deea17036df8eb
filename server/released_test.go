package server_test

// testdata/released has a folder for each set of formats that has been released. Each holds one
// small history as a data directory and a database left by a crash, and as an export. None is ever changed.

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"fmt"
	"io/fs"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	monro "github.com/monro/monro/clients/go"
	"github.com/monro/monro/internal/testing/pgtest"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server"
)

const (
	releasedDir = "testdata/released"
	// lastBatch is the last of the history. Its writer has not been released.
	lastBatch = `{"names": ["made/a", "made/b", "unknown"], "values": [1.5, 2.5, 3], "times": ["10", "20", "30"], "writer": "w", "sequence": 7}`
)

// A testimony is what the release said of a store, and what it said after going on.
type testimony struct{ Stored, Later []any }

func TestWhatReleasesStoredStillOpens(t *testing.T) {
	t.Parallel()
	releases, err := os.ReadDir(releasedDir)
	must(t, err)
	expect(t, "whether there are releases", len(releases) > 0, true)
	for _, release := range releases {
		for store, open := range map[string]func(*testing.T, fs.FS) *daemon{"data": openData, "postgres": openDump, "export": openExport} {
			t.Run(release.Name()+"/"+store, func(t *testing.T) {
				t.Parallel()
				archive, err := zip.OpenReader(filepath.Join(releasedDir, release.Name(), store+".zip"))
				must(t, err)
				defer archive.Close()
				var want testimony
				must(t, json.Unmarshal(readFile(t, archive, "testimony.json"), &want))
				d := open(t, archive)
				if store != "export" { // which has neither a journal nor writers
					_, metrics := d.http("GET /metrics", "")
					expect(t, "whether the journal was empty", strings.Contains(metrics, "monro_journal_bytes 0\n"), false)
					expect[any](t, "whether the last batch is known", d.json("POST /v1/observe", lastBatch).at("duplicate"), true)
				}
				// Replay, and what follows, may round differently on another processor.
				expectClose(t, "stored", d.testify(), want.Stored, 1e-9, "message", "incarnation")
				d.goOn(2, 40)
				expectClose(t, "later", d.testify(), want.Later, 1e-6, "message", "incarnation", "updateTime", "id")
			})
		}
	}
}

func readFile(t *testing.T, files fs.FS, name string) []byte {
	content, err := fs.ReadFile(files, name)
	must(t, err)
	return content
}

func openData(t *testing.T, files fs.FS) *daemon {
	dir := t.TempDir()
	must(t, os.CopyFS(dir, files))
	return start(t, server.Config{DataDir: dir})
}

func openDump(t *testing.T, files fs.FS) *daemon {
	url, err := pgtest.ForTest(t).NewDatabase()
	must(t, err)
	conn, err := pgx.Connect(t.Context(), url)
	must(t, err)
	defer conn.Close(t.Context())
	// Lines that begin with a backslash are for psql.
	_, err = conn.Exec(t.Context(), regexp.MustCompile(`(?m)^\\.*`).ReplaceAllString(string(readFile(t, files, "dump.sql")), ""))
	must(t, err)
	return start(t, server.Config{Cluster: server.Cluster{Postgres: url}})
}

func openExport(t *testing.T, files fs.FS) *daemon {
	d := start(t, server.Config{Ephemeral: true})
	_, err := d.client().Import(t.Context(), bytes.NewReader(readFile(t, files, "export.monro")), monro.ImportOptions{})
	must(t, err)
	return d
}

func (d *daemon) client() *monro.Client {
	client, err := monro.Connect(d.GRPCAddress())
	must(d.t, err)
	d.t.Cleanup(func() { must(d.t, client.Close()) })
	return client
}

// testify returns all that can be read.
func (d *daemon) testify() []any {
	all := []any{d.json("GET /v1/templates", "").at(), d.json("GET /v1/estimators", "").at(), d.json("GET /v1/estimates", "").at()}
	for estimator, err := range d.client().List(d.t.Context(), "") {
		must(d.t, err)
		all = append(all, d.json("GET /v1/trials/"+estimator.GetName(), "").at())
	}
	return all
}

// goOn gives every estimator so many observations or results, those of its open trials first, and leaves two trials open.
func (d *daemon) goOn(seed uint64, steps int) {
	client, ctx := d.client(), d.t.Context()
	for e, err := range client.List(ctx, "") {
		must(d.t, err)
		random, values := rand.New(rand.NewPCG(seed, 0)), make([]float64, e.GetWidth())
		if d.estimate(e.GetName()).OpenTrials == nil {
			batch := &monrov1.ObserveRequest{Names: []string{e.GetName()}}
			for step := range steps {
				for i := range values {
					values[i] = random.Float64()
				}
				values[len(values)-1] = math.Round(values[0]*0.6 + 0.4*random.Float64()) // which suits a logistic target too
				batch.Values, batch.Times = append(batch.Values, values...), append(batch.Times, (int64(seed)*200+int64(step))*1e9)
			}
			_, err := d.rpc.Observe(ctx, batch)
			must(d.t, err)
			continue
		}
		for range steps {
			open, err := d.rpc.ListTrials(ctx, &monrov1.ListTrialsRequest{Name: e.GetName()})
			must(d.t, err)
			asked, err := client.Ask(ctx, &monrov1.AskRequest{Name: e.GetName(), Count: uint32(3 - len(open.GetTrials()))})
			must(d.t, err)
			trial := append(open.GetTrials(), asked.GetTrials()...)[0]
			for i := range values {
				values[i] = trial.GetPoint()[i] - 1 + random.Float64()
			}
			_, err = client.Tell(ctx, e.GetName(), &monrov1.Result{Id: trial.GetId(), Values: values})
			must(d.t, err)
		}
	}
}

// expectClose compares decoded JSON, and lets a later version add fields.
func expectClose(t *testing.T, path string, got, want any, tolerance float64, ignored ...string) {
	switch want := want.(type) {
	case map[string]any:
		object, _ := got.(map[string]any)
		for key, value := range want {
			if !slices.Contains(ignored, key) {
				expectClose(t, path+"."+key, object[key], value, tolerance, ignored...)
			}
		}
	case []any:
		list, _ := got.([]any)
		expect(t, "the length of "+path, len(list), len(want))
		for i := range min(len(list), len(want)) {
			expectClose(t, fmt.Sprintf("%s[%d]", path, i), list[i], want[i], tolerance, ignored...)
		}
	case float64:
		if number, ok := got.(float64); !ok || math.Abs(number-want) > tolerance*max(math.Abs(want), 1e-3) {
			t.Errorf("%s is %v, want %v", path, got, want)
		}
	default:
		expect(t, path, got, want)
	}
}
