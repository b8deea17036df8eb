package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/monro/monro/cmd/monro/internal/render"
	"github.com/monro/monro/cmd/monro/internal/tabular/observations"
	"github.com/monro/monro/cmd/monro/internal/tabular/records"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// predictRows is the most that the daemon predicts in one call.
const predictRows = 1000

func newPredictCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "predict NAME [VALUE...]",
		Short: "Ask a regression what target it expects",
		Long: `Predict the target of one row, given as its features in order, or of each row of
a table, whose columns are found by the features' names. For a table it prints
CSV: the line, the prediction, its 95% interval, and that for one new target.`,
		Example: `  monro predict plant/power 21.5 1013
  monro predict plant/power --file tomorrow.csv > expected.csv`,
		Args:              arguments(1, unlimited),
		ValidArgsFunction: completeName,
	}
	var input tableInput
	input.addFlags(command.Flags(), "the `COLUMN` of each feature, in order (default: those with the features' names)")

	return connected(command, func(ctx context.Context, c *connection, args []string) error {
		row, err := parseValues(args[1:])
		if err != nil {
			return usageError{err}
		} else if len(row) > 0 && input.path != "" {
			return usagef("give values or --file, not both")
		}
		estimator, err := c.Get(ctx, args[0])
		if err != nil {
			return err
		}
		features := estimator.GetSpec().GetRegression().GetFeatures()
		if len(row) == 0 && len(features) > 0 {
			if input.Width, input.Features = len(features), features; len(input.Columns) > 0 && len(input.Columns) != len(features) {
				return usagef("there are %d of --column; want one for each of %s", len(input.Columns), strings.Join(features, ", "))
			}
			file, done, err := input.open(c)
			if err != nil {
				return err
			}
			defer done()
			err = c.predictTable(ctx, args[0], observations.NewReader(ctx, file, input.Options))
			return withAdvice(err, rowAdvice(err))
		} else if len(row) != len(features) && len(features) > 0 {
			return usagef("there are %d values; want one for each of %s", len(row), strings.Join(features, ", "))
		}
		predictions, err := c.Predict(ctx, args[0], row...)
		if err != nil {
			return err
		}
		return c.print(predictions[0], render.Predictions(predictions))
	})
}

func checkFinite(row *observations.Row) error {
	if err := row.Observations[0].NotFinite(); err != nil {
		return records.AtLine(row.Line, err)
	}
	return nil
}

func (c *connection) predictTable(ctx context.Context, name string, rows *observations.Reader) error {
	err := rows.Check(checkFinite)
	if render.ClearLine(c.stderr); err != nil {
		return err
	}
	if !c.json {
		fmt.Fprintln(c.stdout, "line,value,lower,upper,target_lower,target_upper")
	}
	for err == nil {
		var lines []int
		var features []float64
		// The rows before a mistake in a pipe are still answered.
		if lines, features, err = gatherRows(rows); len(lines) > 0 {
			if err := c.printPredictions(ctx, name, lines, features); err != nil {
				return fmt.Errorf("in the rows from line %d on, %w", lines[0], err)
			}
		}
	}
	if !errors.Is(err, io.EOF) {
		return err
	}
	if clauses := describeNotes(rows.Notes(), "row"); len(clauses) > 0 {
		fmt.Fprintln(c.stderr, render.Text(name+": "+strings.Join(clauses, "; ")))
	}
	return nil
}

// gatherRows reads enough for one call, or what a slow pipe has at hand.
func gatherRows(rows *observations.Reader) (lines []int, features []float64, err error) {
	for len(lines) == 0 || len(lines) < predictRows && rows.Ready() {
		row, err := rows.Read()
		if err == nil {
			err = checkFinite(row)
		}
		if err != nil {
			return lines, features, err
		}
		lines, features = append(lines, row.Line), append(features, row.Observations[0].Values...)
	}
	return lines, features, nil
}

func (c *connection) printPredictions(ctx context.Context, name string, lines []int, features []float64) error {
	predictions, err := c.Predict(ctx, name, features...)
	render.ClearLine(c.stderr)
	for i := 0; i < len(predictions) && err == nil; i++ {
		err = c.print(predictions[i], predictionRow(lines[i], predictions[i]))
	}
	return err
}

func predictionRow(line int, p *monrov1.Prediction) string {
	row := fmt.Sprint(line)
	for _, number := range []*float64{p.Value, p.Lower, p.Upper, p.TargetLower, p.TargetUpper} {
		if row += ","; number != nil {
			row += render.Exact(*number)
		}
	}
	return row + "\n"
}
