package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/monro/monro/cmd/monro/internal/readings"
	"github.com/monro/monro/cmd/monro/internal/render"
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
	path := command.Flags().StringP("file", "f", "", "read this `FILE` instead of standard input")

	return connected(command, func(ctx context.Context, c *connection, args []string) error {
		row, err := parseValues(args[1:])
		if err != nil {
			return usageError{err}
		} else if len(row) > 0 && *path != "" {
			return usagef("give values or --file, not both")
		}
		estimator, err := c.Get(ctx, args[0])
		if err != nil {
			return err
		}
		features := estimator.GetSpec().GetRegression().GetFeatures()
		if len(row) == 0 && len(features) > 0 {
			input, err := c.open(*path)
			if err != nil {
				return err
			}
			defer input.Close()
			return c.predictTable(ctx, args[0], readings.NewReader(input, readings.Options{Width: len(features), Features: features}))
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

// open returns the file that --file names, or standard input.
func (c *connection) open(path string) (io.ReadCloser, error) {
	if path == "" || path == "-" {
		return io.NopCloser(c.stdin), nil
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("--file: %w", err)
	}
	return file, nil
}

func (c *connection) predictTable(ctx context.Context, name string, rows *readings.Reader) error {
	for first, ended := true, false; !ended; first = false {
		var lines []int
		var features []float64
		for len(lines) < predictRows && !ended {
			row, err := rows.Read()
			if ended = errors.Is(err, io.EOF); err == nil {
				lines, features = append(lines, row.Line), append(features, row.Values...)
			} else if !ended {
				return err
			}
		}
		if first && !c.json {
			fmt.Fprintln(c.stdout, "line,value,lower,upper,target_lower,target_upper")
		}
		if len(lines) == 0 {
			break
		}
		predictions, err := c.Predict(ctx, name, features...)
		if err != nil {
			return fmt.Errorf("in the rows from line %d on, %w", lines[0], err)
		}
		for i, p := range predictions {
			if err := c.print(p, predictionRow(lines[i], p)); err != nil {
				return err
			}
		}
	}
	if missing := rows.Notes().Missing; missing > 0 {
		fmt.Fprintf(c.stderr, "Skipped %s with no value.\n", render.Counted(missing, "row"))
	}
	return nil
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
