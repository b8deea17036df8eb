// Package demo shows monro at work: a real daemon, fed over gRPC with simulated
// sensors whose truth is known.
package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	monro "github.com/monro/monro/clients/go"
	"github.com/monro/monro/cmd/monro/internal/render"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server"
)

const (
	rounds = 60
	// firstSteps is what each scenario takes in the first round. The totals then
	// grow geometrically, so that the intervals shrink at an even pace.
	firstSteps = 8
	// steadyFrames is how many frames a scenario takes, when it plays on, for as many steps as all its rounds had.
	steadyFrames = 1000
	seed         = 1951
	freePort     = "127.0.0.1:0"
)

// Run plays the demo on out, and leaves nothing behind. With serve, it plays on until ctx ends.
func Run(ctx context.Context, out io.Writer, serve bool) (err error) {
	dir, err := os.MkdirTemp("", "monro-demo-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()

	var players []*player
	var names []string
	for i, s := range scenarios() {
		players = append(players, &player{scenario: s, noise: rand.New(rand.NewPCG(seed, uint64(i)))})
		names = append(names, s.name)
	}
	var before, after []*monrov1.Estimate
	if err := withDaemon(dir, func(daemon *server.Server, client *monro.Client) error {
		introduce(out, daemon.GRPCAddress(), players)
		writer := client.NewWriter(ctx)
		defer func() { _ = writer.Close(ctx) }() // every round has flushed, so this has nothing to report
		if err := play(ctx, client, writer, players, newScreen(out)); err != nil {
			return err
		}
		if serve {
			fmt.Fprintf(out, "\nThe sensors go on until Ctrl-C. Open http://%s/\nor run: monro watch --addr %s\n", daemon.HTTPAddress(), daemon.GRPCAddress())
			return playOn(ctx, client, writer, players)
		}
		before, err = client.Estimates(ctx, names...)
		return err
	}); serve && ctx.Err() != nil {
		return nil
	} else if err != nil {
		return err
	}
	if err := withDaemon(dir, func(_ *server.Server, client *monro.Client) error {
		after, err = client.Estimates(ctx, names...)
		return err
	}); err != nil {
		return err
	}
	if !slices.EqualFunc(before, after, func(a, b *monrov1.Estimate) bool { return proto.Equal(a, b) }) {
		return errors.New("the estimates changed across a restart of the daemon")
	}
	conclude(out, after)
	return nil
}

// withDaemon runs a daemon on dir for as long as use takes.
func withDaemon(dir string, use func(*server.Server, *monro.Client) error) (err error) {
	daemon, err := server.Start(context.Background(), server.Config{DataDir: dir, GRPCAddress: freePort, HTTPAddress: freePort})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, daemon.Close()) }()
	client, err := monro.Connect(daemon.GRPCAddress())
	if err != nil {
		return err
	}
	defer client.Close()
	return use(daemon, client)
}

// A player is a scenario under way.
type player struct {
	scenario
	noise    *rand.Rand
	taken    int
	estimate *monrov1.Estimate
}

func play(ctx context.Context, client *monro.Client, writer *monro.Writer, players []*player, screen *screen) error {
	for _, p := range players {
		if _, err := client.Create(ctx, p.name, p.spec); err != nil {
			return err
		}
	}
	for round := 1; round <= rounds; round++ {
		for _, p := range players {
			growth := math.Pow(float64(p.steps)/firstSteps, float64(round-1)/(rounds-1))
			if err := p.advance(ctx, client, writer, int(math.Round(firstSteps*growth))); err != nil {
				return err
			}
		}
		screen.show(round, players)
	}
	return nil
}

// playOn keeps a steady pace until ctx ends. The user may have deleted any estimator meanwhile.
func playOn(ctx context.Context, client *monro.Client, writer *monro.Writer, players []*player) error {
	for ticks := time.Tick(frameTime); ctx.Err() == nil; <-ticks {
		for _, p := range players {
			_ = p.advance(ctx, client, writer, p.taken+max(1, p.steps/steadyFrames))
		}
	}
	return context.Cause(ctx)
}

// advance takes steps up to a total, and reads the estimate that they lead to.
func (p *player) advance(ctx context.Context, client *monro.Client, writer *monro.Writer, total int) (err error) {
	for ; p.taken < total; p.taken++ {
		if err := p.step(ctx, rig{p.name, client, writer, p.noise}, p.taken); err != nil {
			return err
		}
	}
	if err := writer.Flush(ctx); err != nil {
		return err
	}
	p.estimate, err = client.Estimate(ctx, p.name)
	return err
}

func introduce(out io.Writer, address string, players []*player) {
	var cast render.Table
	for _, p := range players {
		cast.Add("  "+p.name, p.about)
	}
	fmt.Fprintf(out, "A daemon is serving on %s. Simulated sensors stream to it over gRPC:\n%s", address, cast.String())
}

func conclude(out io.Writer, estimates []*monrov1.Estimate) {
	var count uint64
	for _, e := range estimates {
		count += e.GetCount()
	}
	fmt.Fprintf(out, "\nAfter a restart of the daemon: the same %s, the same answers.\n", render.Counted(count, "observation"))
	fmt.Fprintln(out, `Next: "monro demo --serve" for the web page, "monro serve --data DIR", and "monro --help" for the rest.`)
}
