package main

import (
	"context"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/monro/monro/cmd/monro/internal/render"
)

func newResetCommand() *cobra.Command {
	return erasing(&cobra.Command{
		Use:        "reset NAME...",
		Short:      "Make estimators forget all that they have counted",
		Example:    "  monro reset lab/temp",
		SuggestFor: []string{"clear"},
	}, func(ctx context.Context, c *connection, name string) error {
		estimator, err := c.Reset(ctx, name)
		if err != nil {
			return err
		}
		return c.print(estimator, render.Text(name)+" is reset\n")
	})
}

func newDeleteCommand() *cobra.Command {
	return erasing(&cobra.Command{
		Use:        "delete NAME...",
		Short:      "Delete estimators",
		Example:    "  monro delete lab/temp lab/humidity",
		SuggestFor: []string{"rm", "remove", "drop"},
	}, func(ctx context.Context, c *connection, name string) error {
		if err := c.Delete(ctx, name); err != nil {
			return err
		}
		return c.printDeleted(name, render.Text(name)+" is deleted\n")
	})
}

// erasing has a command erase each name given, once all are known to exist: a
// mistyped list then erases nothing.
func erasing(command *cobra.Command, erase func(ctx context.Context, c *connection, name string) error) *cobra.Command {
	command.Args, command.ValidArgsFunction = arguments(1, unlimited), completeNames
	return connected(command, func(ctx context.Context, c *connection, names []string) error {
		for _, name := range names {
			if _, err := c.Get(ctx, name); err != nil {
				return fmt.Errorf("nothing was changed: %w", err)
			}
		}
		for i, name := range names {
			if slices.Contains(names[:i], name) {
				continue
			}
			if err := erase(ctx, c, name); err != nil {
				return err
			}
		}
		return nil
	})
}
