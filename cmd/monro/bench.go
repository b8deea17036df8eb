package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"go.uber.org/zap"

	monro "github.com/monro/monro/clients/go"
	"github.com/monro/monro/cmd/monro/internal/loadtest"
	"github.com/monro/monro/cmd/monro/internal/render"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server"
)

const (
	maxBenchEstimators = 10_000_000
	maxBenchWriters    = 1000
)

// benchSpecs are the kinds that take one value at a time, with their defaults.
var benchSpecs = map[string]*monrov1.Spec{
	"sensor":   {Kind: &monrov1.Spec_Sensor{Sensor: &monrov1.SensorSpec{}}},
	"mean":     {Kind: &monrov1.Spec_Mean{Mean: &monrov1.MeanSpec{}}},
	"tracker":  {Kind: &monrov1.Spec_Tracker{Tracker: &monrov1.TrackerSpec{}}},
	"quantile": {Kind: &monrov1.Spec_Quantile{Quantile: &monrov1.QuantileSpec{}}},
}

type benchFlags struct {
	loadtest.Config
	kind, dataDir string
}

func newBenchCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "bench",
		Short: "Measure what this machine, or a running daemon, can take",
		Long: `Send values to one estimator after another, as fast as they are acknowledged, and
time single writes and queries beside that load. Then check the counts.

It starts a durable daemon in its own process, so the two share the processors,
and leaves nothing behind. Only --addr, and not MONRO_ADDR, makes it load a
running daemon, under a new prefix that it deletes afterwards.`,
		Example: `  monro bench
  monro bench --data /var/lib --kind quantile --estimators 100000
  monro bench --addr 127.0.0.1:1951 --duration 1m`,
		Args:              arguments(0, 0),
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	var b benchFlags
	kinds := slices.Sorted(maps.Keys(benchSpecs))
	flags := command.Flags()
	flags.IntVar(&b.Estimators, "estimators", 1000, "spread the values over `N` estimators")
	flags.StringVar(&b.kind, "kind", "mean", "their `KIND`: "+strings.Join(kinds, ", "))
	flags.DurationVar(&b.Duration, "duration", 10*time.Second, "send for this `TIME`")
	flags.IntVar(&b.Writers, "writers", 2, "send on `N` streams at once")
	flags.StringVar(&b.dataDir, "data", "", "use the disk of `DIR`, by a temporary directory in it (default: the system's)")
	completeWords(command, "kind", kinds...)

	runAtAddress := connected(command, func(ctx context.Context, c *connection, _ []string) error {
		return b.measure(ctx, c.Client, c.stdout, c.json)
	}).RunE
	// A variable that is set for other commands must not turn the load on a daemon in service.
	address := flags.Lookup("addr")
	address.Usage, address.DefValue, address.Annotations = "load the running daemon at `HOST:PORT`", "", nil

	command.RunE = func(command *cobra.Command, args []string) error {
		switch b.Spec = benchSpecs[b.kind]; {
		case b.Spec == nil:
			return usagef("--kind is %q; want one of %s", b.kind, strings.Join(kinds, ", "))
		case b.Estimators < 1 || b.Estimators > maxBenchEstimators:
			return usagef("--estimators is %d; want 1 to %d", b.Estimators, maxBenchEstimators)
		case b.Writers < 1 || b.Writers > maxBenchWriters:
			return usagef("--writers is %d; want 1 to %d", b.Writers, maxBenchWriters)
		case b.Duration <= 0:
			return usagef("--duration is %v; want a time above 0, such as 10s", b.Duration)
		case address.Changed && flags.Changed("data"):
			return usagef("give either --addr, to load a running daemon, or --data, to start one on that disk")
		case address.Changed && address.Value.String() == "":
			return usagef("--addr is empty; want HOST:PORT")
		case address.Changed:
			return runAtAddress(command, args)
		}
		json, err := flags.GetBool("json")
		if err != nil {
			return err
		}
		return b.measureOwnDaemon(command.Context(), command.OutOrStdout(), json)
	}
	return command
}

func (b benchFlags) measureOwnDaemon(ctx context.Context, out io.Writer, json bool) (err error) {
	dir, err := os.MkdirTemp(b.dataDir, "monro-bench-")
	if err != nil {
		return advise(err, "Give --data a directory that exists, and that you may write to.")
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	daemon, err := server.Start(context.Background(), server.Config{DataDir: dir, Limits: fitProcess(server.Limits{}, zap.NewNop())})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, daemon.Close()) }()
	client, err := monro.Connect(daemon.GRPCAddress(), monro.WithRetryLimit(defaultRetryLimit))
	if err != nil {
		return err
	}
	defer client.Close()
	b.Disposable = true
	return b.measure(ctx, client, out, json)
}

func (b benchFlags) measure(ctx context.Context, client *monro.Client, out io.Writer, json bool) error {
	if !json {
		fmt.Fprintf(out, "Sending to %s from %s, for %v.\n",
			render.Counted(uint64(b.Estimators), b.kind+" estimator"), render.Counted(uint64(b.Writers), "writer"), b.Duration)
	}
	report, err := loadtest.Run(ctx, client, b.Config)
	if err != nil {
		return err
	}
	if json {
		return render.JSONValue(out, report)
	}
	_, err = io.WriteString(out, report.String())
	return err
}
