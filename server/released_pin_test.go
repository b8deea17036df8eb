package server_test

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"

	monro "github.com/monro/monro/clients/go"
	"github.com/monro/monro/internal/testing/pgtest"
	"github.com/monro/monro/server"
	"github.com/monro/monro/server/internal/kinds"
)

var pin = flag.String("pin", "", "write this version's stores to a new folder of this `name` under "+releasedDir)

func TestPinARelease(t *testing.T) {
	if *pin == "" {
		t.Skip("this writes test data, and only when given -pin")
	}
	must(t, os.MkdirAll(releasedDir, 0o755))
	must(t, os.Mkdir(filepath.Join(releasedDir, *pin), 0o755))
	database, dir := pgtest.ForTest(t), t.TempDir()
	url, err := database.NewDatabase()
	must(t, err)

	// What is copied from an idle daemon is what a crash would leave.
	pinStore(t, "data", server.Config{DataDir: dir}, func(*daemon) fstest.MapFS {
		files := fstest.MapFS{}
		must(t, fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
			if err == nil && !entry.IsDir() {
				files[name] = &fstest.MapFile{Data: readFile(t, os.DirFS(dir), name), Mode: 0o644}
			}
			return err
		}))
		return files
	})
	pinStore(t, "postgres", server.Config{Cluster: server.Cluster{Postgres: url}}, func(*daemon) fstest.MapFS {
		name, _, _ := strings.Cut(path.Base(url), "?")
		dump, err := database.Run("pg_dump", "--inserts", "--no-owner", "--exclude-table-data=monro_node", name)
		must(t, err)
		return fstest.MapFS{"dump.sql": {Data: []byte(dump)}}
	})
	pinStore(t, "export", server.Config{DataDir: t.TempDir()}, func(d *daemon) fstest.MapFS {
		var export bytes.Buffer
		_, err := d.client().Export(t.Context(), &export, monro.Selection{})
		must(t, err)
		return fstest.MapFS{"export.monro": {Data: export.Bytes()}}
	})
}

func pinStore(t *testing.T, store string, config server.Config, capture func(*daemon) fstest.MapFS) {
	config.Shards = 4
	d := start(t, config)
	d.json("POST /v1/templates", `{"pattern": "made/*", "spec": {"tracker": {}}, "maxEstimators": 5, "idleExpiry": "86400s"}`)
	for i, spec := range append(kinds.Examples(), `{"mean": {}}`) {
		d.create(fmt.Sprintf("%s/%02d", strings.Split(spec, `"`)[1], i), spec)
	}
	d.create("frozen", `{"filter": {"taps": 2}}`)
	d.create("deleted", `{"mean": {}}`)
	d.goOn(0, 150)
	d.json("POST /v1/freeze", `{"name": "frozen"}`)
	d.json("POST /v1/observe", `{"names": ["made/a"], "values": [1], "writer": "w", "sequence": 1}`)
	must(t, d.Close())

	d = start(t, config)
	d.goOn(1, 3)
	d.json("DELETE /v1/estimators/deleted", "")
	d.json("POST /v1/reset", `{"name": "mean/00"}`)
	d.json("POST /v1/observe", lastBatch)
	files, said := capture(d), testimony{Stored: d.testify()}
	d.goOn(2, 40)
	said.Later = d.testify()

	text, err := json.Marshal(said)
	must(t, err)
	files["testimony.json"] = &fstest.MapFile{Data: text}
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	must(t, archive.AddFS(files))
	must(t, archive.Close())
	must(t, os.WriteFile(filepath.Join(releasedDir, *pin, store+".zip"), packed.Bytes(), 0o644))
}
