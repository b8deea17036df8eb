package main

import (
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/monro/monro/internal/testing/contract"
)

func TestTheCommandsAndFlags(t *testing.T) {
	var lines []string
	var walk func(*cobra.Command)
	walk = func(command *cobra.Command) {
		lines = append(lines, command.CommandPath())
		command.Flags().VisitAll(func(flag *pflag.Flag) {
			if lines = append(lines, command.CommandPath()+" --"+flag.Name); flag.Shorthand != "" {
				lines = append(lines, command.CommandPath()+" -"+flag.Shorthand)
			}
		})
		for _, sub := range command.Commands() {
			walk(sub)
		}
	}
	walk(newRootCommand(nil))
	contract.Check(t, "testdata/flags.txt", lines)
}
