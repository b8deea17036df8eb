package main

import (
	"github.com/spf13/cobra"

	"github.com/monro/monro/cmd/monro/internal/demo"
)

func newDemoCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "demo",
		Short: "Watch every kind close in on a known truth",
		Long: `Start a daemon on free ports and a temporary directory, stream simulated sensors
to it, and show each estimate beside the truth. It leaves nothing behind.`,
		Args:              arguments(0, 0),
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	serve := command.Flags().Bool("serve", false, "keep it running until Ctrl-C, to look at in a browser")
	command.RunE = func(command *cobra.Command, _ []string) error {
		return demo.Run(command.Context(), command.OutOrStdout(), *serve)
	}
	return command
}
