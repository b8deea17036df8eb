package server_test

import (
	"archive/zip"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/monro/monro/internal/testing/pgtest"
	"github.com/monro/monro/server"
)

// keepsWritersApart has two tokens use one writer id, for batches that reach every shard.
func keepsWritersApart(t *testing.T, next func() *daemon) {
	const width = 40
	next().as(tokenOf("admin", "")).template("**")
	lab, plant := tokenOf("write", "lab/"), tokenOf("write", "")
	send := func(token, group string, sequence int) any {
		var names []string
		for i := range width {
			names = append(names, fmt.Sprintf(`"%s/%d"`, group, i))
		}
		return next().as(token).json("POST /v1/observe", fmt.Sprintf(`{"names": [%s], "values": [1%s], "writer": "w1", "sequence": %d, "acknowledged": %d}`,
			strings.Join(names, ","), strings.Repeat(",1", width-1), sequence, sequence-1)).at("duplicate")
	}
	expect[any](t, "the first batch", send(lab, "lab", 1), false)
	expect[any](t, "another token's first", send(plant, "plant", 1), false)
	send(plant, "plant", 900)
	expect[any](t, "the second batch", send(lab, "lab", 2), false)
	next().as(plant).json("POST /v1/release-writer", `{"writer": "w1"}`)
	expect[any](t, "its resend, after the other's release", send(lab, "lab", 2), true)
	expect[any](t, "its resend with a new token", send(tokenOf("admin", "lab/"), "lab", 2), true)
	expect[any](t, "the released writer's fresh start", send(plant, "plant", 1), false)
	expect[any](t, "the count", next().as(lab).json("GET /v1/estimates/lab/7", "").at("count"), "2")
}

func TestTokensKeepTheirWritersApart(t *testing.T) {
	t.Parallel()
	d, tokens := startWithTokens(t)
	keepsWritersApart(t, func() *daemon { return d })
	t.Run("in a cluster", func(t *testing.T) {
		keepsWritersApart(t, startFleet(t, pgtest.ForTest(t), server.Config{Access: server.Access{TokenFile: tokens}}).next)
	})
}

func TestResendsFromBeforeAnUpgradeCountOnce(t *testing.T) {
	t.Parallel()
	archive, err := zip.OpenReader(filepath.Join(releasedDir, "1.0.0", "data.zip"))
	must(t, err)
	defer archive.Close()
	_, tokens := startWithTokens(t)
	config := server.Config{DataDir: t.TempDir(), Access: server.Access{TokenFile: tokens}}
	must(t, os.CopyFS(config.DataDir, archive))
	for round, want := range []string{"204 accepted=1, strings=0, unmatched=0, not-newer=2", "204 accepted=0, strings=0, unmatched=0, not-newer=3"} {
		d := start(t, config).as(tokenOf("write", ""))
		d.as(tokenOf("admin", "")).json("POST /v1/release-writer", `{"writer": "w"}`)
		expect[any](t, fmt.Sprint("whether the last batch is known at start ", round), d.json("POST /v1/observe", lastBatch).at("duplicate"), true)
		// The time 10 is in the journal that the release left.
		outcome, _ := d.influx("", "made a=1 5\nmade a=1.5 10\nmade a=1 1700000000000000000")
		expect(t, "the outcome", outcome, want)
		must(t, d.Close())
	}
}
