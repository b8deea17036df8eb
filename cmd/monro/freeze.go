package main

import (
	"context"

	"github.com/spf13/cobra"

	monro "github.com/monro/monro/clients/go"
	"github.com/monro/monro/cmd/monro/internal/render"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

func newFreezeCommand() *cobra.Command {
	return switching("freeze", "Hold a filter's weights still, while it goes on filtering", "is frozen", (*monro.Client).Freeze)
}

func newResumeCommand() *cobra.Command {
	return switching("resume", "Let a frozen filter adapt again", "is adapting", (*monro.Client).Resume)
}

func switching(verb, short, outcome string, call func(*monro.Client, context.Context, string) (*monrov1.Estimator, error)) *cobra.Command {
	return connected(&cobra.Command{
		Use: verb + " NAME", Short: short, Example: "  monro " + verb + " room/echo",
		Args: arguments(1, 1), ValidArgsFunction: completeName,
	}, func(ctx context.Context, c *connection, args []string) error {
		estimator, err := call(c.Client, ctx, args[0])
		if err != nil {
			return err
		}
		return c.print(estimator, render.Text(args[0])+" "+outcome+"\n")
	})
}
