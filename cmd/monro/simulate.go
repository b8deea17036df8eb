package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/monro/monro/cmd/monro/internal/simulate"
)

func newSimulateCommand() *cobra.Command {
	var names []string
	for _, experiment := range simulate.Experiments {
		names = append(names, experiment.Name)
	}
	command := &cobra.Command{
		Use:   "simulate [EXPERIMENT...]",
		Short: "Run the classic experiments of stochastic approximation",
		Long: `Run textbook methods on problems with known answers, beside monro's defaults.
It needs no daemon. The experiments, which all run if none is named:
` + strings.Join(names, ", ") + ".",
		Example: `  monro simulate averaging
  monro simulate --effort 1 --out plots`,
		ValidArgs: names,
	}
	var lab simulate.Lab
	flags := command.Flags()
	flags.SortFlags = false
	out := flags.String("out", "", "also write a CSV file and a plot for each into `DIR`")
	flags.Float64Var(&lab.Effort, "effort", 0.1, "make this `SHARE` of the runs; 1 takes minutes")
	flags.Float64Var(&lab.Longest, "longest", 0, "cut runs short at `N` steps (default: up to a million)")
	flags.Uint64Var(&lab.Seed, "seed", 1, "draw the noise from seed `N`")

	command.RunE = func(command *cobra.Command, chosen []string) error {
		for _, name := range chosen {
			if !slices.Contains(names, name) {
				return usagef("unknown experiment %q; want one of %s", name, strings.Join(names, ", "))
			}
		}
		if !(lab.Effort > 0 && lab.Effort <= 100) || lab.Longest != 0 && !(lab.Longest >= 100) {
			return usagef("--effort must be above 0 and at most 100, and --longest at least 100")
		}
		if *out != "" {
			if err := os.MkdirAll(*out, 0o777); err != nil {
				return err
			}
		}
		lab.Context = command.Context()
		for _, experiment := range simulate.Experiments {
			if len(chosen) > 0 && !slices.Contains(chosen, experiment.Name) {
				continue
			}
			result := experiment.Run(&lab)
			if err := context.Cause(lab.Context); err != nil {
				return err
			}
			fmt.Fprintln(command.OutOrStdout(), result.Table())
			if *out == "" {
				continue
			}
			if err := result.Save(filepath.Join(*out, experiment.Name)); err != nil {
				return err
			}
		}
		return nil
	}
	return command
}
