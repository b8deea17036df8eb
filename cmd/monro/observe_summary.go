package main

import (
	"errors"
	"fmt"
	"strings"

	monro "github.com/monro/monro/clients/go"
	"github.com/monro/monro/cmd/monro/internal/render"
	"github.com/monro/monro/cmd/monro/internal/tabular/observations"
	"github.com/monro/monro/cmd/monro/internal/tabular/upload"
)

// shownRefusals is how many refused rows are listed.
const shownRefusals = 20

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
func (c *connection) printSummary(name string, options *observations.Options, s upload.Summary, failure error) error {
	render.ClearLine(c.stderr)
	item := "row"
	if options.Wide {
		item = "cell"
	}
	if c.json {
		if err := render.JSONValue(c.stdout, struct {
			Counted  uint64 `json:"counted"`
			Skipped  uint64 `json:"skipped"`
			Bad      uint64 `json:"bad"`
			Refused  uint64 `json:"refused"`
			InDoubt  uint64 `json:"inDoubt"`
			LastLine int    `json:"lastLine"`
		}{s.Counted, s.Missing, s.Bad, s.Refused, s.InDoubt, s.LastLine}); err != nil {
			return err
		}
	} else if failure == nil || s.Counted > 0 {
		fmt.Fprintln(c.stdout, render.Text(name+": "+describeSummary(s, item)))
	}
	if failure != nil {
		return explainStop(name, options, s, failure)
	} else if s.Refused == 0 {
		return nil
	}
	text := "refused " + render.Counted(s.Refused, item)
	if s.Refused > shownRefusals {
		text += fmt.Sprintf(", of which %d are listed", shownRefusals)
	}
	if s.Counted > 0 {
		text += "; the rest counted, so do not send them again"
	}
	return errors.New(text)
}

func describeSummary(s upload.Summary, item string) string {
	text := "counted " + render.Counted(s.Counted, "observation")
	if s.Series > 0 {
		text += " for " + countEstimators(s.Series)
	}
	if len(s.Inferred) > 0 {
		text += fmt.Sprintf(` under the heading "%s"`, strings.Join(s.Inferred, `", "`))
	}
	return strings.Join(append([]string{text}, describeNotes(s.Notes, item)...), "; ")
}

// explainStop says how far a run got, and how to go on.
func explainStop(name string, options *observations.Options, s upload.Summary, failure error) error {
	advice := rowAdvice(failure)
	if len(advice) > 0 && options.Wide && len(options.Columns) == 0 {
		advice = append(advice, "Without --column, --wide reads every column but the --time-column.")
	}
	if errors.Is(failure, monro.ErrNotFound) {
		advice = append(advice, fmt.Sprintf("A template would create it: monro template create %s KIND.", render.Word(name+"/**")))
	}
	goOn := fmt.Sprintf("run the command again with --from-line %d", s.LastLine+1)
	if !s.IsFile {
		goOn = fmt.Sprintf("send only what follows, or all of it again with --from-line %d", s.LastLine+1)
	}
	switch {
	case s.InDoubt > 0:
		advice = append(advice, fmt.Sprintf(`The input is done up to line %d. The %s after that may or may not have counted: see the count in "monro list %s". If none did, %s.`,
			s.LastLine, render.Counted(s.InDoubt, "observation"), render.Word(name), goOn))
	case s.Counted > 0:
		advice = append(advice, fmt.Sprintf("The input is done up to line %d. To go on, %s.", s.LastLine, goOn))
	default:
		failure = fmt.Errorf("nothing was counted: %w", failure)
	}
	return withAdvice(failure, advice)
}
