package main

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/monro/monro/cmd/monro/internal/render"
)

// listUnmatched ends with the commands that would catch the names. Each is given these flags.
func (c *connection) listUnmatched(ctx context.Context, prefix string, flags []string) error {
	names, err := c.Unmatched(ctx, prefix)
	var patterns []string
	for _, name := range names {
		if patterns = append(patterns, name.GetPattern()); c.json && err == nil {
			err = render.JSON(c.stdout, name)
		}
	}
	switch {
	case err != nil, c.json:
	case len(names) == 0 && prefix != "":
		fmt.Fprintf(c.stderr, "The daemon recalls no unmatched name that begins with %q.\n", prefix)
	case len(names) == 0:
		fmt.Fprintln(c.stderr, "The daemon recalls no unmatched name.")
	default:
		fmt.Fprint(c.stdout, render.Unmatched(names, time.Now()))
		fmt.Fprint(c.stdout, "\nThis is a sample of the names that no estimator or template matches. Their\nobservations were dropped. To count those that come from now on:\n\n")
		slices.Sort(patterns)
		for _, pattern := range slices.Compact(patterns) {
			fmt.Fprintln(c.stdout, "  "+catchCommand(pattern, flags))
		}
	}
	return err
}

func catchCommand(pattern string, flags []string) string {
	words := append([]string{"monro template create"}, flags...)
	if strings.HasPrefix(pattern, "-") {
		words = append(words, "--")
	}
	return strings.Join(append(words, render.Word(pattern), "sensor"), " ")
}

// connectionWords are the flags that were given for reaching the daemon, quoted for a shell. None holds a secret.
func connectionWords(flags *pflag.FlagSet) (words []string) {
	flags.Visit(func(flag *pflag.Flag) {
		if flag.Annotations[environmentAnnotation] != nil {
			words = append(words, "--"+flag.Name+"="+render.Word(flag.Value.String()))
		}
	})
	return words
}

// mentionUnmatched is for a list that is empty. Like warnOfSubscriptions, it says nothing if it cannot find out.
func (c *connection) mentionUnmatched(ctx context.Context, prefix string) {
	ctx, cancel := context.WithTimeout(ctx, asideTimeout)
	defer cancel()
	if names, _ := c.Unmatched(ctx, prefix); len(names) > 0 {
		fmt.Fprintf(c.stderr, "Observations have been dropped for names that nothing matches, such as %s.\n\"monro list --unmatched\" says how to count them.\n", render.Text(names[0].GetName()))
	}
}
