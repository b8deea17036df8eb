package main

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"time"

	"github.com/spf13/cobra"

	monro "github.com/monro/monro/clients/go"
	"github.com/monro/monro/cmd/monro/internal/render"
)

func newWatchCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "watch [NAME]",
		Short: "Show estimates as they change",
		Long: `Show one estimate, those under a prefix, or all, now and whenever they change: on
a terminal as a live table with sparklines, and in a pipe as a line for each change.
It carries on through a restart of the daemon, until Ctrl-C.`,
		Example: `  monro watch lab/temp
  monro watch --prefix lab/ --interval 10s --json`,
		SuggestFor:        []string{"tail", "follow"},
		Args:              arguments(0, 1),
		ValidArgsFunction: completeName,
	}
	prefix := command.Flags().String("prefix", "", "watch all names that begin with `TEXT`, now or later")
	interval := command.Flags().Duration("interval", time.Second, "the least `TIME` between two reports of one estimator")

	return connected(command, func(ctx context.Context, c *connection, args []string) error {
		changes := c.WatchPrefix(ctx, *prefix, *interval)
		if len(args) > 0 && *prefix != "" {
			return usagef("give a NAME or --prefix, not both")
		} else if len(args) > 0 {
			changes = c.Watch(ctx, args[0], *interval)
		}
		show := c.printChanges
		if _, _, live := render.Terminal(c.stdout); live && !c.json {
			show = c.showBoard
		}
		switch err := show(ctx, changes); {
		case errors.Is(err, errInterrupted):
			return nil
		case len(args) > 0 && (errors.Is(err, monro.ErrNotFound) || errors.Is(err, monro.ErrInvalidName)):
			return advise(err, `"monro watch --prefix %s" watches all names that begin so, now or later.`, render.Word(args[0]))
		default:
			return err
		}
	})
}

func (c *connection) printChanges(_ context.Context, changes iter.Seq2[monro.Change, error]) error {
	for change, err := range changes {
		if err == nil {
			err = c.printChange(change)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (c *connection) printChange(change monro.Change) error {
	now := time.Now().Format(time.TimeOnly)
	if change.Estimate == nil {
		return c.printDeleted(change.Name, fmt.Sprintf("%s  %s  deleted\n", now, render.Text(change.Name)))
	}
	return c.print(change.Estimate, fmt.Sprintf("%s  %s\n", now, render.Line(change.Estimate)))
}
