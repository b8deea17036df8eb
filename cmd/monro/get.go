package main

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	monro "github.com/monro/monro/clients/go"
	"github.com/monro/monro/cmd/monro/internal/render"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

func newGetCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "get NAME...",
		Short: "Show estimates",
		Long: `Show estimates, with their 95% intervals and any reasons for caution.
With --json, each is the JSON of GET /v1/estimates/NAME, which for a sensor has
more figures and digits, and the trend per second.`,
		Example: `  monro get lab/temp
  monro get api/latency --probabilities 0.25,0.75
  monro get lab/temp --json | jq '.components[0].value'`,
		SuggestFor:        []string{"show", "read", "estimate", "describe"},
		Args:              arguments(1, unlimited),
		ValidArgsFunction: completeNames,
	}
	probabilities := command.Flags().StringSlice("probabilities", nil, "answer a sensor or a quantile at `P,...` instead of its own probabilities")
	spec := command.Flags().Bool("spec", false, `show the spec instead, as the JSON that "create --spec" takes`)

	return connected(command, func(ctx context.Context, c *connection, names []string) error {
		at, err := parseValues(*probabilities)
		if err != nil {
			return usagef("--probabilities: %w", err)
		}
		if *spec && len(at) > 0 {
			return usagef("give --spec or --probabilities, not both")
		}
		for i, name := range names {
			if *spec {
				err = c.printSpec(ctx, name)
			} else {
				err = c.printEstimate(ctx, name, at, i > 0)
			}
			if errors.Is(err, monro.ErrInvalidName) && strings.ContainsAny(name, "/*") {
				prefix, _, _ := strings.Cut(name, "*")
				return advise(err, `"monro list %s" shows all names that begin so.`, render.Word(prefix))
			} else if err != nil {
				return err
			}
		}
		return nil
	})
}

func (c *connection) printEstimate(ctx context.Context, name string, probabilities []float64, spaced bool) error {
	estimate, err := c.Estimate(ctx, name, probabilities...)
	if err != nil {
		return err
	}
	if c.json {
		return render.JSON(c.stdout, estimate)
	}
	text, err := c.describe(ctx, estimate)
	if err != nil {
		return err
	}
	if spaced {
		fmt.Fprintln(c.stdout)
	}
	_, err = fmt.Fprint(c.stdout, text)
	return err
}

func (c *connection) describe(ctx context.Context, estimate *monrov1.Estimate) (string, error) {
	if !render.IsSensor(estimate) {
		return render.Estimate(estimate, time.Now()), nil
	}
	// Only the spec says how far back the quantiles look.
	estimator, err := c.Get(ctx, estimate.GetName())
	if err != nil {
		return "", err
	}
	return render.Sensor(estimate, estimator.GetSpec().GetSensor(), time.Now()), nil
}

func (c *connection) printSpec(ctx context.Context, name string) error {
	estimator, err := c.Get(ctx, name)
	if err != nil {
		return err
	}
	return render.JSON(c.stdout, estimator.GetSpec())
}
