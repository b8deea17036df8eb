package main

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/monro/monro/cmd/monro/internal/render"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

func newListCommand() *cobra.Command {
	return connected(&cobra.Command{
		Use:   "list [PREFIX]",
		Short: "List estimators and their estimates",
		Example: `  monro list
  monro list lab/ --json | jq -r .name`,
		SuggestFor:        []string{"ls", "status"},
		Args:              arguments(0, 1),
		ValidArgsFunction: completeName,
	}, func(ctx context.Context, c *connection, args []string) error {
		prefix := strings.Join(args, "")
		var estimates []*monrov1.Estimate
		for estimate, err := range c.ListEstimates(ctx, prefix) {
			if err == nil && c.json {
				err = render.JSON(c.stdout, estimate)
			} else {
				estimates = append(estimates, estimate)
			}
			if err != nil {
				return err
			}
		}
		switch {
		case c.json:
		case len(estimates) > 0:
			fmt.Fprint(c.stdout, render.Estimates(estimates, time.Now()))
		case prefix != "":
			fmt.Fprintf(c.stderr, "No name begins with %q. A prefix is plain text, without wildcards.\n", prefix)
		default:
			fmt.Fprintln(c.stderr, `There are no estimators yet. "monro create" makes one.`)
		}
		c.warnOfSubscriptions(ctx)
		return nil
	})
}
