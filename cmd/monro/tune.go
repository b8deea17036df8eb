package main

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"

	monro "github.com/monro/monro/clients/go"
	"github.com/monro/monro/cmd/monro/internal/render"
	"github.com/monro/monro/cmd/monro/internal/trialexec"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

const (
	// shownFailures is how many failed trials are described.
	shownFailures = 20
	// progressLines is how often progress is reported where it cannot be redrawn.
	progressLines = 10 * time.Second
)

func newTuneCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "tune NAME -- COMMAND [ARGUMENT...]",
		Short: "Run a program for each trial of a tuner or a root finder",
		Long: `Run a program for each trial, and tell the number on its last line of output.
The value of a parameter kp replaces {kp} in the arguments, and is in the
variable MONRO_PARAM_KP. No shell is involved.

A run that exits with an error, times out, or prints inf or nan is a failed
trial, and the search steers away from its point. Ctrl-C loses only the runs
under way: start again to resume.`,
		Example: `  monro create oven/pid tuner --parameter kp,min=0,max=15 --parameter ki,min=0,max=5
  monro tune oven/pid --budget 500 --workers 4 -- ./simulate --kp {kp} --ki {ki}`,
		SuggestFor:        []string{"optimize", "optimise", "run"},
		Args:              tuneArguments,
		ValidArgsFunction: completeName,
	}
	var t tuning
	flags := command.Flags()
	flags.Uint64Var(&t.options.Budget, "budget", 0, "stop once the estimator has counted `N` trials, earlier ones included (default: never)")
	flags.IntVar(&t.options.Workers, "workers", 1, "run `N` trials at once")
	flags.DurationVar(&t.program.Timeout, "timeout", 0, "fail a trial that takes longer than `TIME` (default: none)")
	flags.IntVar(&t.maxFailures, "max-failures", 20, "stop after `N` failed trials in a row; 0 is never")

	return connected(command, func(ctx context.Context, c *connection, args []string) error {
		if t.options.Workers < 1 || t.program.Timeout < 0 || t.maxFailures < 0 {
			return usagef("--workers must be 1 or more, and --timeout and --max-failures 0 or more")
		}
		t.connection, t.program.Args = c, args[1:]
		return t.run(ctx, args[0])
	})
}

func tuneArguments(command *cobra.Command, args []string) error {
	if command.ArgsLenAtDash() != 1 || len(args) < 2 {
		return usagef("the program goes after the name and --; want: monro %s", command.Use)
	}
	return nil
}

// A tuning is one run of the command.
type tuning struct {
	*connection
	options     monro.WorkOptions
	program     trialexec.Program
	maxFailures int

	// mu guards the counts and the terminal.
	mu                       sync.Mutex
	failures, failuresInARow int
	meter                    *render.Meter
}

func (t *tuning) run(ctx context.Context, name string) error {
	estimator, err := t.Get(ctx, name)
	if err != nil {
		return err
	}
	t.program.Width, t.options.Progress = int(estimator.GetWidth()), t.progress
	t.meter = render.NewMeter(t.stderr, t.options.Budget, progressLines)
	err = t.Work(ctx, name, t.measure, t.options)
	t.meter.Clear()
	if t.failures > 0 {
		fmt.Fprintln(t.stderr, render.Counted(uint64(t.failures), "trial"), "failed.")
	}
	if err != nil && !errors.Is(err, errInterrupted) {
		return err
	}
	last, cancel := context.WithTimeout(context.WithoutCancel(ctx), completionTimeout)
	defer cancel()
	if shown := t.printEstimate(last, name, nil, false); err == nil {
		return shown
	}
	return advise(err, "What was told is kept: run the same command again to resume.")
}

func (t *tuning) progress(estimate *monrov1.Estimate) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.meter.Show(estimate.GetCount(), render.Values(estimate))
}

func (t *tuning) measure(ctx context.Context, trial monro.Trial) ([]float64, error) {
	values, err := t.program.Measure(ctx, trial)
	t.mu.Lock()
	defer t.mu.Unlock()
	if ctx.Err() != nil || !errors.Is(err, monro.ErrTrialFailed) {
		t.failuresInARow = 0
		return values, err
	}
	if t.failures++; t.failures <= shownFailures {
		var point []string
		for i, name := range trial.Parameters {
			point = append(point, fmt.Sprintf("%s=%.6g", name, trial.Point[i]))
		}
		t.meter.Clear()
		fmt.Fprintln(t.stderr, render.Text(strings.Join(point, " ")+": "+err.Error()))
	}
	if t.failuresInARow++; t.failuresInARow == t.maxFailures {
		return nil, advise(fmt.Errorf("%d trials in a row failed", t.maxFailures),
			`If the program is at fault, mend it, and make the search forget them with "monro reset". If not, raise --max-failures.`)
	}
	return nil, err
}
