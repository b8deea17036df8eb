package main

import (
	"context"
	"slices"
	"strings"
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
	completeFlag(command, flag, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp))
}

// completeList offers fixed values for a flag that takes several, with commas.
func completeList(command *cobra.Command, flag string, words []string) {
	completeFlag(command, flag, func(_ *cobra.Command, _ []string, typed string) (lists []cobra.Completion, _ cobra.ShellCompDirective) {
		earlier := typed[:strings.LastIndex(typed, ",")+1]
		for _, word := range words {
			if strings.HasPrefix(earlier+word, typed) && !strings.Contains(","+earlier, ","+word+",") {
				lists = append(lists, earlier+word)
			}
		}
		return lists, cobra.ShellCompDirectiveNoFileComp
	})
}

func completeFlag(command *cobra.Command, flag string, complete cobra.CompletionFunc) {
	if err := command.RegisterFlagCompletionFunc(flag, complete); err != nil {
		panic(err) // there is no such flag
	}
}
