package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/monro/monro/cmd/monro/internal/feed"
	"github.com/monro/monro/cmd/monro/internal/readings"
	"github.com/monro/monro/cmd/monro/internal/render"
)

const (
	// longFileBytes is the size from which a file gets a progress bar.
	longFileBytes = 4 << 20
	// shownRefusals is how many refused rows are listed.
	shownRefusals = 20
)

func newObserveCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "observe NAME",
		Short: "Count observations from a file or standard input",
		Long: `Count observations, one per line: bare numbers, or columns of a table that is
separated by commas, semicolons or tabs and has a heading.

Empty and NA cells are skipped. NaN and infinities are refused, with their line
and exit status 1, while the rest count. Anything else that is not a number is
an error. A file is checked before any of it is sent; a pipe counts as it comes.`,
		Example: `  monro observe lab/temp --file readings.csv --column value
  monro observe room/echo --file room.csv --column speaker --column microphone
  monro observe tank/level --file log.csv --column level --time-column time
  monro observe plant/power --file plant.csv --target output
  echo 21.5 | monro observe lab/temp`,
		SuggestFor:        []string{"send", "write", "push", "import"},
		Args:              observeArguments,
		ValidArgsFunction: completeName,
	}
	var options readings.Options
	path := command.Flags().StringP("file", "f", "", "read this `FILE` instead of standard input")
	command.Flags().StringArrayVarP(&options.Columns, "column", "c", nil, "the `NAME` of a column to read; one for each value of an observation")
	target := command.Flags().String("target", "", "the `NAME` of a regression's or filter's target column; features are found by their own names")
	command.Flags().StringVar(&options.TimeColumn, "time-column", "", "the `NAME` of a column of ISO 8601 or Unix times")

	return connected(command, func(ctx context.Context, c *connection, args []string) error {
		estimator, err := c.Describe(ctx, args[0])
		if err != nil {
			return err
		}
		options.Width = int(estimator.GetWidth())
		if features := estimator.GetSpec().GetRegression().GetFeatures(); len(options.Columns) == 0 && len(features) > 0 {
			options.Features = features
		}
		if *target != "" {
			options.Columns = slices.Concat(options.Features, options.Columns, []string{*target})
		}
		if given := len(options.Columns); given > 0 && given != options.Width {
			return fmt.Errorf("an observation of %s has %s; give --column %s, not %d",
				args[0], render.Counted(uint64(options.Width), "value"), render.Counted(uint64(options.Width), "time"), given)
		}
		job := feed.Job{Name: args[0], Input: c.stdin, Options: options, Progress: c.progressBar, Refused: c.refusalPrinter()}
		if *path != "" && *path != "-" {
			file, err := os.Open(*path)
			if err != nil {
				return fmt.Errorf("--file: %w", err)
			}
			defer file.Close()
			job.Input = file
		} else if file, ok := c.stdin.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
			fmt.Fprintln(c.stderr, "Type one observation per line, and Ctrl-D to finish. To read a file, use --file.")
		}
		summary, err := job.Run(ctx, c.Client)
		return c.printSummary(args[0], summary, err)
	})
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

func (c *connection) progressBar(pass string, size int64, file io.Reader) io.Reader {
	if _, _, ok := render.Terminal(c.stderr); !ok || size < longFileBytes {
		return file
	}
	bar := progressbar.NewOptions64(size,
		progressbar.OptionSetWriter(c.stderr), progressbar.OptionSetDescription(pass), progressbar.OptionShowBytes(true),
		progressbar.OptionSetWidth(30), progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish())
	return new(progressbar.NewReader(file, bar))
}

func (c *connection) refusalPrinter() func(line int, message string) {
	shown := 0
	return func(line int, message string) {
		if shown++; shown <= shownRefusals {
			render.ClearLine(c.stderr)
			fmt.Fprintf(c.stderr, "line %d: %s\n", line, render.Text(message))
		}
	}
}

// printSummary says what became of the input, and returns the command's error.
func (c *connection) printSummary(name string, s feed.Summary, failure error) error {
	render.ClearLine(c.stderr)
	if c.json {
		if err := render.JSONValue(c.stdout, struct {
			Counted  uint64 `json:"counted"`
			Skipped  uint64 `json:"skipped"`
			Refused  uint64 `json:"refused"`
			InDoubt  uint64 `json:"inDoubt"`
			LastLine int    `json:"lastLine"`
		}{s.Counted, s.Missing, s.Refused, s.InDoubt, s.LastLine}); err != nil {
			return err
		}
	} else if failure == nil || s.Counted > 0 {
		fmt.Fprintln(c.stdout, render.Text(name+": "+describeSummary(s)))
	}
	switch {
	case failure != nil && s.InDoubt > 0:
		return advise(failure, `The input is done up to line %d. The %s after that may or may not have counted: see the count in "monro get %s".`,
			s.LastLine, render.Counted(s.InDoubt, "observation"), render.Word(name))
	case failure != nil && s.Counted > 0:
		return advise(failure, "The input is done up to line %d; send only what follows it again.", s.LastLine)
	case failure != nil:
		return fmt.Errorf("nothing was counted: %w", failure)
	case s.Refused == 0:
		return nil
	}
	text := "refused " + render.Counted(s.Refused, "row")
	if s.Refused > shownRefusals {
		text += fmt.Sprintf(", of which %d are listed", shownRefusals)
	}
	if s.Counted > 0 {
		text += "; the rest counted, so do not send them again"
	}
	return errors.New(text)
}

func describeSummary(s feed.Summary) string {
	text := "counted " + render.Counted(s.Counted, "observation")
	if len(s.Inferred) > 0 {
		text += fmt.Sprintf(` under the heading "%s"`, strings.Join(s.Inferred, `", "`))
	}
	if s.Missing > 0 {
		text += fmt.Sprintf("; skipped %s with no value", render.Counted(s.Missing, "row"))
	}
	if s.Zoneless {
		text += "; took times without a zone as UTC"
	}
	return text
}
