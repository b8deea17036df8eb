package main

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/spf13/cobra"

	monro "github.com/monro/monro/clients/go"
	"github.com/monro/monro/cmd/monro/internal/noisecancel"
	"github.com/monro/monro/cmd/monro/internal/render"
	"github.com/monro/monro/cmd/monro/internal/signalfile"
	"github.com/monro/monro/cmd/monro/internal/specflags"
	"github.com/monro/monro/cmd/monro/internal/tabular/observations"
	"github.com/monro/monro/server"
)

// The default lengths of a filter: 16 ms of sound at 16 kHz, and a few rows of a table.
const soundTaps, tableTaps = 256, 16

// leastReduction is the fall in power, in dB, below which a filter has found next to nothing to cancel.
const leastReduction = 0.5

// filtering is one run of the command.
type filtering struct {
	referencePath, targetPath       string
	referenceColumns, targetColumns []string
	outPath, plotPath               string
	form                            observations.Form
	kind                            specflags.Kind
	specFlags                       *specflags.Flags
	job                             noisecancel.Job
}

func newFilterCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "filter [NAME]",
		Short: "Cancel noise or echo in a recording",
		Long: `Take out of a target, such as a noisy recording, whatever a reference predicts,
such as the noise alone. Each is a WAV file or a table.

With no NAME it needs no daemon, and takes the flags of "monro create filter",
such as --steady for a fixed path under a loud voice. --taps defaults to 256 for
sound and 16 for tables. With a NAME it uses, and teaches, that filter.`,
		Example: `  monro filter --reference noise.wav --target noisy.wav --out clean.wav --steady
  monro filter --target ecg.csv --target-column belly --reference-column chest \
      --out clean.csv --plot learning.png`,
		SuggestFor:        []string{"denoise", "cancel"},
		Args:              arguments(0, 1),
		ValidArgsFunction: completeName,
	}
	var f filtering
	flags := command.Flags()
	flags.StringVar(&f.targetPath, "target", "", "the `FILE` to clean")
	flags.StringVar(&f.referencePath, "reference", "", "the `FILE` that holds the reference (default: the target's)")
	flags.StringArrayVar(&f.targetColumns, "target-column", nil, "a `COLUMN` to clean, by name or place, or a channel by number (default: all)")
	flags.StringArrayVar(&f.referenceColumns, "reference-column", nil, "a `COLUMN` or a channel to predict from (default: all)")
	flags.StringVarP(&f.outPath, "out", "o", "", "write the cleaned signal to `FILE`: .wav in the target's format, or CSV")
	flags.StringVar(&f.plotPath, "plot", "", "draw the learning curve and the weights in `FILE`.png")
	formFlags(flags, &f.form)
	f.kind, _ = specflags.FindKind("filter")
	f.specFlags = specflags.Register(flags, f.kind)

	return connected(command, func(ctx context.Context, c *connection, args []string) error {
		if given := f.specFlags.Given(); len(args) > 0 && len(given) > 0 {
			return usagef("%s has its spec already, so --%s cannot go with it", render.Word(args[0]), given[0])
		}
		if err := f.read(ctx); err != nil {
			return err
		}
		if len(args) == 0 {
			return f.runAlone(ctx, c)
		}
		estimator, err := c.Describe(ctx, args[0])
		if err != nil {
			return err
		}
		if references := len(f.job.Reference.Names); estimator.GetSpec().GetFilter() != nil && (int(estimator.GetWidth()) != references+1 || len(f.job.Target.Names) != 1) {
			return fmt.Errorf("%s takes %s and one target, not %d and %d; choose with --reference-column and --target-column",
				args[0], render.Counted(uint64(estimator.GetWidth()-1), "reference channel"), references, len(f.job.Target.Names))
		}
		f.job.Filters = args
		return f.run(ctx, c, c.Client)
	})
}

func (f *filtering) read(ctx context.Context) (err error) {
	if err := f.checkPaths(); err != nil {
		return err
	}
	if f.job.Target, err = signalfile.Read(ctx, f.targetPath, observations.Options{Form: f.form, Columns: f.targetColumns, ColumnFlag: "--target-column"}); err != nil {
		return err
	}
	reference := observations.Options{Form: f.form, Columns: f.referenceColumns, ColumnFlag: "--reference-column"}
	if f.job.Reference, err = signalfile.Read(ctx, cmp.Or(f.referencePath, f.targetPath), reference); err != nil {
		return err
	}
	return noisecancel.Check(f.job.Reference, f.job.Target)
}

// runAlone makes its filters in a daemon of its own.
func (f *filtering) runAlone(ctx context.Context, c *connection) error {
	spec, err := f.specFlags.Spec(f.kind)
	if err != nil {
		return withKindHelp(usageError{err}, f.kind.Name)
	}
	filter := spec.GetFilter()
	if filter.Channels = cmp.Or(filter.Channels, uint32(len(f.job.Reference.Names))); f.job.Target.Format.Rate > 0 {
		filter.Taps = cmp.Or(filter.Taps, soundTaps)
	}
	filter.Taps = cmp.Or(filter.Taps, tableTaps)
	daemon, err := server.Start(context.Background(), server.Config{Ephemeral: true})
	if err != nil {
		return err
	}
	defer daemon.Close()
	client, err := monro.Connect(daemon.GRPCAddress())
	if err != nil {
		return err
	}
	defer client.Close()
	for channel := range f.job.Target.Names {
		f.job.Filters = append(f.job.Filters, fmt.Sprint("channel/", channel+1))
		if _, err := client.Create(ctx, f.job.Filters[channel], spec); err != nil {
			return withKindHelp(err, f.kind.Name)
		}
	}
	return f.run(ctx, c, client)
}

func (f *filtering) run(ctx context.Context, c *connection, client *monro.Client) (err error) {
	target, out := f.job.Target, &signalfile.Output{}
	f.job.Write = func([]float64) error { return nil }
	if f.outPath != "" {
		if out, err = signalfile.Create(f.outPath, target.Format, len(target.Names)); err != nil {
			return err
		}
		defer out.Close()
		f.job.Write = out.Write
	}
	meter := render.NewMeter(c.stderr, uint64(target.Frames), progressLines)
	f.job.Progress = func(frames int) { meter.Show(uint64(frames), "samples") }
	report, err := f.job.Run(ctx, client)
	if meter.Clear(); err == nil && f.outPath != "" {
		err = out.Commit()
	}
	if err != nil {
		return err
	}
	estimates, err := client.Estimates(ctx, f.job.Filters...)
	if err == nil && f.plotPath != "" {
		err = report.Plot(f.plotPath, estimates)
	}
	if err != nil {
		return err
	}

	for _, estimate := range estimates {
		fmt.Fprint(c.stderr, render.Notices(estimate.GetNotices()))
	}
	return f.printSummary(c, report.Reduction(), out.Clipped)
}

func (f *filtering) printSummary(c *connection, reduction float64, clipped int) error {
	target := f.job.Target
	if short := target.Frames - f.job.Reference.Frames; short > 0 {
		fmt.Fprintf(c.stderr, "The reference ends %s before the target, and was taken as silent from there.\n", render.Counted(uint64(short), "sample"))
	}
	if clipped > 0 {
		fmt.Fprintf(c.stderr, "Clipped %s to the format's full scale.\n", render.Counted(uint64(clipped), "sample"))
	}
	if reduction < leastReduction {
		fmt.Fprintln(c.stderr, "Little was cancelled. Unless the noise is faint, --reference and --target may be swapped, or the taps too few to span the delay between them.")
	}
	if c.json {
		return render.JSONValue(c.stdout, map[string]any{"samples": target.Frames, "reductionDb": reduction, "clipped": clipped})
	}
	if f.outPath == "" {
		fmt.Fprintln(c.stderr, "The cleaned signal was not saved; --out FILE does that.")
	}
	change := "less"
	if reduction < 0 {
		change = "more"
	}
	_, err := fmt.Fprintf(c.stdout, "filtered %s; the second half has %.1f dB %s power than the target\n", render.Counted(uint64(target.Frames), "sample"), math.Abs(reduction), change)
	return err
}
