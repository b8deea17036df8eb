// Command bench measures monro beside its peers, and prints a Markdown table.
// It needs Linux, and starts every server itself, on loopback.
//
//	go run -C bench .
//	go run -C bench . -only 'ingest-one|query' -rounds 3
//	go run -C bench . -only million    # ten times the fleet; not in the default run
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"time"
)

// A job fills some rows of the table.
type job struct {
	name    string
	measure func(*rig) error
	// onRequest keeps a long job out of the default run.
	onRequest bool
}

var jobs = []job{
	{name: "ingest-one", measure: ingestOne},
	{name: "ingest-thousand", measure: ingestThousand},
	{name: "ingest-fleet", measure: ingestFleet},
	{name: "ingest-floor", measure: ingestFloor},
	{name: "ingest-tdigest", measure: ingestTDigest},
	{name: "ingest-baseline", measure: ingestBaseline, onRequest: true},
	{name: "ingest-writer", measure: ingestWriter},
	{name: "postgres-ingest", measure: postgresIngest},
	{name: "postgres-writes", measure: postgresWrites},
	{name: "forwarding", measure: forwardingCost},
	{name: "mqtt-live", measure: mqttLive},
	{name: "mqtt-backlog", measure: mqttBacklog},
	{name: "query", measure: queryLatency},
	{name: "quantile", measure: quantileUpdates},
	{name: "nlms", measure: nlmsRates},
	{name: "memory", measure: tableMemory},
	{name: "tail", measure: tailLatency},
	{name: "scale", measure: scaleFleet},
	{name: "million", measure: scaleTenfold, onRequest: true},
}

// options are the command's flags.
type options struct {
	only                                       string
	rounds, connections, fleet                 int
	duration                                   time.Duration
	monro, baseline, tdigestModule, profileDir string
}

func main() {
	serveFloorIfAsked()
	var o options
	flag.StringVar(&o.only, "only", "", "run the jobs that match `REGEXP`, of: "+jobNames())
	flag.IntVar(&o.rounds, "rounds", 5, "rounds for each side, after one to warm up")
	flag.DurationVar(&o.duration, "duration", time.Second, "length of a round; one over the fleet goes on through its checkpoints")
	flag.IntVar(&o.connections, "connections", 4, "connections that send to each server")
	flag.IntVar(&o.fleet, "fleet", 100_000, "estimators in the large rows, a multiple of 1000")
	flag.StringVar(&o.monro, "monro", "", "measure the binary at `PATH`, and build none")
	flag.StringVar(&o.baseline, "baseline", "", "`PATH` of another build of monro, for ingest-baseline; the default is the same build")
	flag.StringVar(&o.tdigestModule, "tdigest-module", "", "`PATH` of a Redis module that has TDIGEST.ADD")
	flag.StringVar(&o.profileDir, "profile", "", "save the daemon's CPU profile in `DIR`, from an extra round of each ingest row")
	flag.Parse()
	if flag.NArg() > 0 {
		fmt.Fprintf(os.Stderr, "bench: unexpected %q; choose jobs with -only\n", flag.Arg(0))
		os.Exit(2)
	}

	// With SIGPIPE caught, a reader that leaves early does not prevent the clean-up.
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGPIPE)
	err := run(ctx, o, os.Stdout)
	if ctx.Err() != nil {
		err = errors.New("interrupted")
	}
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func jobNames() string {
	var names []string
	for _, j := range jobs {
		names = append(names, j.name)
	}
	return strings.Join(names, ", ")
}

// chosenJobs checks the options, and returns the jobs that they ask for.
func (o options) chosenJobs() ([]job, error) {
	if o.rounds < 1 || o.connections < 1 || o.duration <= 0 {
		return nil, errors.New("-rounds, -connections and -duration must be above 0")
	}
	if o.fleet < batchSize || o.fleet%batchSize != 0 {
		return nil, fmt.Errorf("-fleet is %d; want a multiple of %d", o.fleet, batchSize)
	}
	only, err := regexp.Compile(o.only)
	if err != nil {
		return nil, fmt.Errorf("-only: %w", err)
	}
	chosen := slices.DeleteFunc(slices.Clone(jobs), func(j job) bool {
		return !only.MatchString(j.name) || j.onRequest && o.only == ""
	})
	if len(chosen) == 0 {
		return nil, fmt.Errorf("-only %q matches none of: %s", o.only, jobNames())
	}
	return chosen, nil
}

func run(ctx context.Context, o options, out io.Writer) error {
	chosen, err := o.chosenJobs()
	if err != nil {
		return err
	}
	scratch, err := os.MkdirTemp("", "monro-bench-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	if o.monro == "" {
		o.monro = filepath.Join(scratch, "monro")
		// In the product's own module, so that the peers' requirements have no say.
		build := exec.CommandContext(ctx, "go", "build", "-C", "..", "-buildvcs=false", "-o", o.monro, "./cmd/monro")
		if output, err := build.CombinedOutput(); err != nil {
			return fmt.Errorf("building monro; run this as \"go run -C bench .\", or give -monro: %w\n%s", err, output)
		}
	}
	table := newTable(out, o)
	defer table.finish()
	for _, j := range chosen {
		r := &rig{options: o, ctx: ctx, table: table, job: j.name, scratch: scratch}
		err := j.measure(r)
		r.release()
		if absent := (absentError{}); errors.As(err, &absent) {
			table.skip(j.name, absent)
		} else if err != nil {
			return fmt.Errorf("%s: %w", j.name, err)
		}
	}
	return nil
}
