package main

import (
	"context"
	"slices"
	"time"

	"github.com/spf13/cobra"
)

const (
	completionTimeout = 2 * time.Second
	maxCompletions    = 1000
)

// addCompletionCommand adds Cobra's, made to fail for an unknown shell. Otherwise
// it prints its help, which the caller would go on to run as a script.
func addCompletionCommand(root *cobra.Command) {
	root.InitDefaultCompletionCmd()
	command := root.Commands()[len(root.Commands())-1]
	command.Short, command.Example = "Print a script that completes commands in a shell", "  source <(monro completion bash)"
	command.Args = cobra.ArbitraryArgs
	command.RunE = func(*cobra.Command, []string) error {
		return usagef("name the shell: bash, zsh, fish or powershell")
	}
}

// completeNames offers the daemon's estimators. It is silent if there is no daemon.
func completeNames(command *cobra.Command, args []string, prefix string) ([]cobra.Completion, cobra.ShellCompDirective) {
	if applyEnvironment(command.Flags()) != nil {
		return nil, cobra.ShellCompDirectiveNoFileComp
	}
	client, err := connect(command)
	if err != nil {
		return nil, cobra.ShellCompDirectiveNoFileComp
	}
	defer client.Close()
	ctx, cancel := context.WithTimeout(command.Context(), completionTimeout)
	defer cancel()
	var names []cobra.Completion
	for estimator, err := range client.List(ctx, prefix) {
		if err != nil || len(names) == maxCompletions {
			break
		}
		if !slices.Contains(args, estimator.GetName()) {
			names = append(names, estimator.GetName())
		}
	}
	return names, cobra.ShellCompDirectiveNoFileComp
}

// completeName is [completeNames] for the first argument only.
func completeName(command *cobra.Command, args []string, prefix string) ([]cobra.Completion, cobra.ShellCompDirective) {
	if len(args) > 0 {
		return nil, cobra.ShellCompDirectiveNoFileComp
	}
	return completeNames(command, args, prefix)
}

// completeWords offers fixed values for a flag.
func completeWords(command *cobra.Command, flag string, words ...string) {
	if err := command.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp)); err != nil {
		panic(err) // there is no such flag
	}
}
