// Package trialexec measures a trial by running a user's program, never through a shell.
package trialexec

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	monro "github.com/monro/monro/clients/go"
	"github.com/monro/monro/cmd/monro/internal/render"
)

const (
	// exitGrace is how long a program has between being asked to end and being killed.
	exitGrace = 2 * time.Second
	// A shell exits with these when it cannot run or find a command, which is no fault of the point.
	notExecutable, notFound = 126, 127
)

var errTimeout = errors.New("timed out")

// A Program is a command line with placeholders.
type Program struct {
	Args []string
	// Width is how many numbers its last line has.
	Width int
	// Timeout is unlimited if zero.
	Timeout time.Duration
}

// Measure is a [monro.Measure]. A run that exits with an error, times out or
// prints an infinity is a failed trial; one that cannot start or prints no result is an error.
func (p Program) Measure(ctx context.Context, trial monro.Trial) ([]float64, error) {
	if p.Timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, p.Timeout, errTimeout)
		defer cancel()
	}
	variables, err := environment(trial)
	if err != nil {
		return nil, err
	}
	args := fill(p.Args[1:], trial)
	command := exec.CommandContext(ctx, p.Args[0], args...)
	var stdout, stderr tail
	command.Env, command.Stdout, command.Stderr = append(os.Environ(), variables...), &stdout, &stderr
	command.WaitDelay = exitGrace
	sweep := isolate(command)
	err = command.Run()
	if ctx.Err() != nil {
		sweep()
	}

	said := stderr.lastLine()
	if said != "" {
		said = ": " + said
	}
	exit, exited := errors.AsType[*exec.ExitError](err)
	switch {
	case err == nil, errors.Is(err, exec.ErrWaitDelay): // a child that it left holds the output open
		return p.parse(stdout.lastLine())
	case errors.Is(context.Cause(ctx), errTimeout):
		return nil, fmt.Errorf("%w: it took longer than %v", monro.ErrTrialFailed, p.Timeout)
	case exited && exit.ExitCode() != notExecutable && exit.ExitCode() != notFound:
		return nil, fmt.Errorf("%w: %w%s", monro.ErrTrialFailed, err, said)
	case !exited && strings.Contains(p.Args[0], " "):
		said = "; no shell is involved, so do not quote the program and its arguments as one"
	}
	return nil, fmt.Errorf("cannot run %s: %w%s", render.Word(p.Args[0]), err, said)
}

func (p Program) parse(line string) ([]float64, error) {
	want := "the loss, as one number such as 0.25"
	if p.Width > 1 {
		want = fmt.Sprint(p.Width, " numbers, separated by spaces")
	}
	misread := fmt.Errorf("the last line that %s printed is %.80q; want %s", render.Word(p.Args[0]), line, want)
	fields := strings.Fields(line)
	if len(fields) != p.Width {
		return nil, misread
	}
	values := make([]float64, p.Width)
	for i, field := range fields {
		var err error
		// C prints "-nan", which ParseFloat does not take.
		values[i], err = strconv.ParseFloat(strings.Replace(strings.TrimSuffix(field, ","), "-nan", "nan", 1), 64)
		if err != nil && !errors.Is(err, strconv.ErrRange) {
			return nil, misread
		}
		if !(-maxResult <= values[i] && values[i] <= maxResult) {
			return nil, fmt.Errorf("%w: it printed %s", monro.ErrTrialFailed, field)
		}
	}
	return values, nil
}

// maxResult is the largest size that roots and tuners accept. More is as good as infinite.
const maxResult = 1e150

// fill puts each parameter's value in place of {its name}. Other braces stay, and
// so does ${name}, since both belong to the scripts that people pass as arguments.
func fill(args []string, trial monro.Trial) []string {
	var pairs []string
	for i, name := range trial.Parameters {
		pairs = append(pairs, "${"+name+"}", "${"+name+"}", "{"+name+"}", render.Exact(trial.Point[i]))
	}
	replacer, filled := strings.NewReplacer(pairs...), slices.Clone(args)
	for i, arg := range args {
		filled[i] = replacer.Replace(arg)
	}
	return filled
}

var notInVariable = regexp.MustCompile(`[^A-Z0-9]`)

// environment prefixes the parameters' names, so that none can stand in for PATH and the like.
func environment(trial monro.Trial) ([]string, error) {
	variables, owners := []string{"MONRO_TRIAL=" + trial.ID}, map[string]string{}
	for i, name := range trial.Parameters {
		variable := "MONRO_PARAM_" + notInVariable.ReplaceAllString(strings.ToUpper(name), "_")
		if other, taken := owners[variable]; taken {
			return nil, fmt.Errorf("the parameters %q and %q would both be passed as %s; rename one", other, name, variable)
		}
		owners[variable] = name
		variables = append(variables, variable+"="+render.Exact(trial.Point[i]))
	}
	return variables, nil
}
