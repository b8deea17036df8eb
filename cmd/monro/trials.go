package main

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/monro/monro/cmd/monro/internal/render"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

func newAskCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "ask NAME",
		Short: "Ask a root finder or a tuner where to measure next",
		Long: `Open trials. Each is an id and a point at which to measure; report what you
measure there with "monro tell".`,
		Example: `  monro ask pump/valve
  monro ask pump/valve --count 4 --lease 10m --json`,
		Args:              arguments(1, 1),
		ValidArgsFunction: completeName,
	}
	count := command.Flags().Uint32("count", 1, "open `N` trials")
	lease := command.Flags().Duration("lease", 0, "the `TIME` after which an untold trial expires (default 1h)")

	return connected(command, func(ctx context.Context, c *connection, args []string) error {
		if *count == 0 {
			return usagef("--count is 0; want at least 1")
		}
		request := &monrov1.AskRequest{Name: args[0], Count: *count}
		if *lease != 0 {
			request.Lease = durationpb.New(*lease)
		}
		response, err := c.Ask(ctx, request)
		if err != nil {
			return err
		}
		var table render.Table
		table.Add(append([]string{"TRIAL"}, response.GetParameters()...)...)
		for _, trial := range response.GetTrials() {
			row := []string{trial.GetId()}
			for _, x := range trial.GetPoint() {
				row = append(row, render.Exact(x))
			}
			table.Add(row...)
		}
		return c.print(response, table.String())
	})
}

func newTellCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "tell NAME TRIAL VALUE...",
		Short: "Report what was measured in a trial",
		Long: `Close a trial from "monro ask" with what was measured at its point: for a tuner
the loss, and for a root one value per parameter. Telling the same again
succeeds, and counts once.`,
		Example: `  monro ask pump/valve | tail -n 1 | {
    read trial opening
    monro tell pump/valve $trial $(measure-flow $opening)
  }`,
		Args:              arguments(2, unlimited),
		ValidArgsFunction: completeName,
	}
	result := &monrov1.Result{}
	command.Flags().BoolVar(&result.Failed, "failed", false, "in place of values: the point gave no result, so steer away from it")
	command.Flags().BoolVar(&result.Abandoned, "abandoned", false, "in place of values: give the trial back unmeasured")

	return connected(command, func(ctx context.Context, c *connection, args []string) (err error) {
		if result.Id = args[1]; len(args) == 2 && !result.Failed && !result.Abandoned {
			return usagef(`TRIAL or VALUE is missing; want the id from "monro ask", and then a number, --failed or --abandoned`)
		}
		if result.Values, err = parseValues(args[2:]); err != nil {
			return usageError{err}
		}
		outcomes, err := c.Tell(ctx, args[0], result)
		if err != nil {
			return err
		}
		text := "is " + render.EnumWord(outcomes[0].GetOutcome())
		if outcomes[0].GetOutcome() == monrov1.Outcome_OUTCOME_DUPLICATE {
			text = "was told already, and counts once"
		}
		return c.print(&monrov1.TellResponse{Outcomes: outcomes}, fmt.Sprintf("trial %s %s\n", render.Text(args[1]), text))
	})
}

// shieldNegativeNumbers puts a space before each, so that it is not taken for a flag.
func shieldNegativeNumbers(args []string) []string {
	args = slices.Clone(args)
	for i, arg := range args {
		if _, err := parseValue(arg); err == nil && strings.HasPrefix(arg, "-") {
			args[i] = " " + arg
		}
	}
	return args
}

func parseValue(text string) (float64, error) {
	value, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	if err != nil {
		return 0, fmt.Errorf("%q is not a number, such as 0.5", text)
	}
	return value, nil
}

func parseValues(texts []string) (values []float64, err error) {
	values = make([]float64, len(texts))
	for i, text := range texts {
		if values[i], err = parseValue(text); err != nil {
			return nil, err
		}
	}
	return values, nil
}
