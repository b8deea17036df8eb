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
