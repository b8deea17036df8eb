package main

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// unlimited is the most arguments of a command that takes a list.
const unlimited = -1

// arguments checks their number, and names what is missing from the command's Use line.
func arguments(least, most int) cobra.PositionalArgs {
	return func(command *cobra.Command, args []string) error {
		switch {
		case len(args) < least:
			missing := strings.TrimSuffix(strings.Fields(command.Use)[1+len(args)], "...")
			return usagef("%s is missing; want: %s %s", missing, command.Parent().CommandPath(), command.Use)
		case most != unlimited && len(args) > most:
			return usagef("%q is one argument too many; want: %s %s", args[most], command.Parent().CommandPath(), command.Use)
		}
		return nil
	}
}

// knownCommand refuses a first word that names no command, and suggests the nearest.
func knownCommand(root *cobra.Command, args []string) error {
	if len(args) == 0 {
		return nil
	}
	var names []string
	for _, command := range root.Commands() {
		if slices.Contains(command.SuggestFor, args[0]) {
			return usagef("unknown command %q; did you mean %s?", args[0], command.Name())
		}
		names = append(names, command.Name())
	}
	return usagef("unknown command %q%s", args[0], didYouMean("", args[0], names))
}

// flagSynonyms are what other tools call some flags.
var flagSynonyms = map[string]string{
	"quantiles": "probabilities", "percentiles": "probabilities", "window": "memory", "forecast": "horizons", "ahead": "horizons",
	"port": "listen", "host": "addr", "address": "addr", "output": "out", "input": "file",
}

// flagError suggests the flag that an unknown one was meant to be.
func flagError(command *cobra.Command, err error) error {
	// The flags of a mistyped command are not the mistake.
	if args := command.Flags().Args(); !command.HasParent() && len(args) > 0 {
		return knownCommand(command, args)
	}
	unknown, ok := errors.AsType[*pflag.NotExistError](err)
	if !ok {
		return usageError{err}
	}
	if !command.HasParent() && slices.ContainsFunc(command.Commands(), func(c *cobra.Command) bool { return c.Flags().Lookup(unknown.GetSpecifiedName()) != nil }) {
		return usagef("--%s belongs to a command; want: monro COMMAND --%[1]s", unknown.GetSpecifiedName())
	}
	var names []string
	command.Flags().VisitAll(func(flag *pflag.Flag) {
		if !flag.Hidden {
			names = append(names, flag.Name)
		}
	})
	word := unknown.GetSpecifiedName()
	if shorthands := unknown.GetSpecifiedShortnames(); shorthands != "" {
		word = shorthands // a long flag with one dash
	}
	if meant := flagSynonyms[word]; slices.Contains(names, meant) {
		word = meant
	}
	return usagef("%w%s", err, didYouMean("--", word, names))
}

// didYouMean suggests those candidates that are near a word, or is empty.
func didYouMean(prefix, word string, candidates []string) string {
	// Cobra has the matching, but offers it for subcommands only.
	parent := &cobra.Command{SuggestionsMinimumDistance: min(2, len(word)/2)}
	for _, candidate := range candidates {
		child := &cobra.Command{Use: candidate, Run: func(*cobra.Command, []string) {}}
		if strings.HasSuffix(candidate, "-"+word) {
			child.SuggestFor = []string{word}
		}
		parent.AddCommand(child)
	}
	near := parent.SuggestionsFor(word)
	if len(near) == 0 {
		return ""
	}
	return "; did you mean " + prefix + strings.Join(near, " or "+prefix) + "?"
}

const environmentAnnotation = "monro-environment"

// fromEnvironment lets flags be set by variables: --log-level by MONRO_LOG_LEVEL.
func fromEnvironment(flags *pflag.FlagSet, names ...string) {
	for _, name := range names {
		variable := "MONRO_" + strings.ToUpper(strings.ReplaceAll(name, "-", "_"))
		flag := flags.Lookup(name)
		flag.Annotations = map[string][]string{environmentAnnotation: {variable}}
		flag.Usage += " [$" + variable + "]"
	}
}

// applyEnvironment fills in the flags that the command line has left alone.
func applyEnvironment(flags *pflag.FlagSet) (err error) {
	flags.VisitAll(func(flag *pflag.Flag) {
		for _, variable := range flag.Annotations[environmentAnnotation] {
			if text := os.Getenv(variable); text != "" && !flag.Changed && flag.Value.Set(text) != nil {
				err = usageError{fmt.Errorf("%s is %q, which is no value for --%s", variable, text, flag.Name)}
			}
		}
	})
	return err
}
