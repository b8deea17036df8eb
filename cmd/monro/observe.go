package main

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	monro "github.com/monro/monro/clients/go"
	"github.com/monro/monro/cmd/monro/internal/render"
	"github.com/monro/monro/cmd/monro/internal/tabular/observations"
	"github.com/monro/monro/cmd/monro/internal/tabular/upload"
)

func newObserveCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "observe NAME",
		Short: "Count observations from a file or standard input",
		Long: `Count the rows of CSV, TSV, JSON Lines or bare numbers, plain or in gzip. A
COLUMN is a name in the heading, a place from 1, or a dotted path in JSON.

Empty and NA cells are skipped. NaN and infinities are refused, with their line
and exit status 1, while the rest count. Anything else that is not a number is
an error, and so is what the rest of its column leaves ambiguous, such as 1,234.
A file is checked before any of it is sent; a pipe counts as it comes.`,
		Example: `  monro observe lab/temp --file readings.csv --column value
  monro observe room/echo --file room.csv --column speaker --column microphone
  monro observe plant/power --file plant.csv --target output
  monro observe lab --file log.csv --wide --time-column time --timezone Local
  monro observe lab --file log.csv --name-column sensor --column value
  mosquitto_sub -t lab/temp | monro observe lab/temp --column reading.value
  echo 21.5 | monro observe lab/temp`,
		SuggestFor:        []string{"send", "write", "push", "import"},
		Args:              observeArguments,
		ValidArgsFunction: completeName,
	}
	var input tableInput
	flags := command.Flags()
	input.addFlags(flags, "a `COLUMN` to read; one for each value of an observation")
	target := flags.String("target", "", "the `COLUMN` of a regression's or filter's target; features are found by their own names")
	flags.BoolVar(&input.Wide, "wide", false, "feed NAME/<column> from each --column, or from every column but the time")
	flags.StringVar(&input.NameColumn, "name-column", "", "feed NAME/<cell>, by each row's cell in this `COLUMN`")
	timeFlags(flags, &input.Options)

	return connected(command, func(ctx context.Context, c *connection, args []string) error {
		name := args[0]
		if input.Wide || input.NameColumn != "" {
			name = strings.TrimSuffix(name, "/")
		}
		if err := shapeObservations(ctx, c.Client, name, *target, &input.Options); err != nil {
			return err
		}
		file, done, err := input.open(c)
		if err != nil {
			return err
		}
		defer done()
		summary, err := upload.Job{Name: name, Input: file, Options: input.Options, Refused: c.refusalPrinter()}.Run(ctx, c.Client)
		return c.printSummary(name, &input.Options, summary, err)
	})
}

// shapeObservations completes the options with what an observation is made of.
func shapeObservations(ctx context.Context, client *monro.Client, name, target string, options *observations.Options) error {
	switch {
	case options.Wide && (options.NameColumn != "" || target != ""):
		return usagef("--wide gives each column an estimator of its own, so it cannot go with --name-column or --target")
	case len(options.TimeColumns) == 0 && (options.Zone != nil || options.TimeFormat != ""):
		return usagef("--timezone and --time-format need --time-column")
	case options.Wide:
		options.Width = 1
		return nil
	case options.NameColumn != "":
		if target != "" {
			options.Columns = append(options.Columns, target)
		}
		options.Width = max(len(options.Columns), 1)
		return nil
	}
	estimator, err := client.Describe(ctx, name)
	if err != nil {
		return err
	}
	options.Width = int(estimator.GetWidth())
	if len(options.Columns) == 0 {
		options.Features = estimator.GetSpec().GetRegression().GetFeatures()
	}
	if target != "" {
		options.Columns = slices.Concat(options.Features, options.Columns, []string{target})
	}
	if given := len(options.Columns); given > 0 && given != options.Width {
		return fmt.Errorf("an observation of %s has %s; give --column %s, not %d, or --wide for an estimator to each column",
			name, render.Counted(uint64(options.Width), "value"), render.Counted(uint64(options.Width), "time"), given)
	}
	return nil
}

// observeArguments knows what people try in place of --file and a pipe.
func observeArguments(command *cobra.Command, args []string) error {
	if len(args) < 2 {
		return arguments(1, 1)(command, args)
	}
	name, extra := render.Word(args[0]), render.Word(strings.TrimSpace(args[1]))
	if _, err := parseValue(args[1]); err == nil {
		return usagef("values come from standard input; want: echo %s | monro observe %s", extra, name)
	}
	return usagef("a file is named with --file; want: monro observe %s --file %s", name, extra)
}
