package main

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	monro "github.com/monro/monro/clients/go"
	"github.com/monro/monro/cmd/monro/internal/render"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

func newListCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "list [PREFIX]",
		Short: "List estimators and their estimates",
		Long: `List estimators and their estimates. With both --notice and --status, an estimate
must have one of each.`,
		Example: `  monro list
  monro list lab/ --json | jq -r .name
  monro list --notice stuck,silent
  monro list --status unreliable
  monro list --unmatched`,
		SuggestFor:        []string{"ls", "status", "unmatched"},
		Args:              arguments(0, 1),
		ValidArgsFunction: completeName,
	}
	chosen := addConditionFlags(command)
	unmatched := command.Flags().Bool("unmatched", false, "list instead some names whose observations were dropped, for want of an estimator or a template")
	return connected(command, func(ctx context.Context, c *connection, args []string) error {
		condition, err := chosen.parse()
		switch prefix := strings.Join(args, ""); {
		case err != nil:
		case *unmatched && chosen.any():
			err = usagef("an unmatched name has no estimate, so --unmatched takes neither --notice nor --status")
		case *unmatched:
			err = c.listUnmatched(ctx, prefix, connectionWords(command.Flags()))
		default:
			err = c.listEstimates(ctx, prefix, condition)
		}
		if err == nil {
			c.warnOfSubscriptions(ctx)
		}
		return err
	})
}

func (c *connection) listEstimates(ctx context.Context, prefix string, condition monro.Condition) error {
	var estimates []*monrov1.Estimate
	for estimate, err := range c.ListEstimatesWhere(ctx, prefix, condition) {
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
	case len(condition.Notices)+len(condition.Statuses) > 0:
		fmt.Fprint(c.stderr, describeNoneFound(prefix, condition))
	case prefix != "":
		fmt.Fprintf(c.stderr, "No name begins with %q. A prefix is plain text, without wildcards.\n", prefix)
		c.mentionUnmatched(ctx, prefix)
	default:
		fmt.Fprintln(c.stderr, `There are no estimators yet. "monro create" makes one.`)
		c.mentionUnmatched(ctx, prefix)
	}
	return nil
}
