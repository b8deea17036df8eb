package main

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/encoding/protojson"

	monro "github.com/monro/monro/clients/go"
	"github.com/monro/monro/cmd/monro/internal/render"
	"github.com/monro/monro/cmd/monro/internal/specflags"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// newCreateCommand looks at the command line, since its help and completions are
// those of the kind named there.
func newCreateCommand(commandLine []string) *cobra.Command {
	command := &cobra.Command{
		Use:               "create NAME KIND",
		Short:             "Create an estimator",
		SuggestFor:        []string{"new", "add"},
		Args:              createArguments,
		ValidArgsFunction: completeKinds,
	}
	kindFlags := specflags.Register(command.Flags(), specflags.Kinds()...)
	specJSON := command.Flags().String("spec", "", "the whole spec as `JSON`, in place of a kind and its flags")
	dryRun := command.Flags().Bool("dry-run", false, "check the name and the spec, but create nothing")
	describeCreate(command, commandLine)

	return connected(command, func(ctx context.Context, c *connection, args []string) error {
		name := args[0]
		spec, err := specFrom(args, kindFlags, *specJSON)
		if err != nil {
			return err
		}
		create, outcome := c.Create, "is ready"
		if *dryRun {
			create, outcome = c.Validate, "can be created; this was a dry run"
		}
		estimator, err := create(ctx, name, spec)
		switch {
		case errors.Is(err, monro.ErrSpecConflict):
			return advise(err, `"monro get %s --spec" shows its spec, and "monro delete %[1]s" frees the name.`, render.Word(name))
		case errors.Is(err, monro.ErrInvalidSpec) && kindOf(spec) != "":
			return withKindHelp(err, kindOf(spec))
		case err != nil:
			return err
		}
		text := fmt.Sprintf("%s (%s) %s\n", render.Text(name), kindOf(spec), outcome)
		return c.print(estimator, text+render.Notices(estimator.GetWarnings()))
	})
}

// createArguments knows a list that was typed with spaces.
func createArguments(command *cobra.Command, args []string) error {
	err := arguments(1, 2)(command, args)
	if len(args) > 2 && command.Flags().NFlag() > 0 {
		return advise(err, "A list takes commas and no spaces, as in --probabilities 0.5,0.99.")
	}
	return err
}

func specFrom(args []string, flags *specflags.Flags, specJSON string) (*monrov1.Spec, error) {
	if specJSON != "" {
		return parseSpec(specJSON, args[1:], flags)
	}
	var kinds []string
	for _, kind := range specflags.Kinds() {
		kinds = append(kinds, kind.Name)
	}
	if len(args) == 1 && slices.Contains(kinds, args[0]) {
		return nil, usagef("NAME is missing; want: monro create NAME %s", args[0])
	} else if len(args) == 1 {
		return nil, usagef("KIND is missing; want one of %s", strings.Join(kinds, ", "))
	}
	kind, ok := specflags.FindKind(args[1])
	switch suggestion := didYouMean("", args[1], kinds); {
	case ok:
	case slices.Contains(kinds, args[0]):
		return nil, usagef("the name comes first; want: monro create %s %s", render.Word(args[1]), args[0])
	case args[1] == "median": // which is nearest to mean in spelling only
		return nil, usagef("a median is a quantile; in its place, want: quantile --probabilities 0.5")
	case suggestion != "":
		return nil, usagef("unknown kind %q%s", args[1], suggestion)
	default:
		return nil, usagef("unknown kind %q; want one of %s", args[1], strings.Join(kinds, ", "))
	}
	spec, err := flags.Spec(kind)
	if err != nil {
		return nil, withKindHelp(usageError{err}, kind.Name)
	}
	return spec, nil
}

// protoPrefix begins protojson's errors. Its space is sometimes a no-break one.
var protoPrefix = regexp.MustCompile(`^proto:\pZ*`)

func parseSpec(specJSON string, kindArgs []string, flags *specflags.Flags) (*monrov1.Spec, error) {
	if given := flags.Given(); len(given) > 0 {
		return nil, usagef("--spec is the whole spec, so --%s cannot go with it", given[0])
	}
	spec := &monrov1.Spec{}
	if err := protojson.Unmarshal([]byte(specJSON), spec); err != nil {
		return nil, usagef(`--spec: %s; want JSON such as {"quantile": {"probabilities": [0.5]}}`, protoPrefix.ReplaceAllString(err.Error(), ""))
	}
	if len(kindArgs) > 0 && kindArgs[0] != kindOf(spec) {
		return nil, usagef("--spec is not of the kind %q; leave the kind out", kindArgs[0])
	}
	return spec, nil
}

func kindOf(spec *monrov1.Spec) string { return specflags.KindOf(spec).Name }

func withKindHelp(err error, kind string) error {
	advice := fmt.Sprintf(`See "monro create %s --help".`, kind)
	if examples := examplesOf(kind); len(examples) > 0 {
		advice += " For example: " + strings.Join(strings.Fields(strings.ReplaceAll(examples[0], `\`, "")), " ")
	}
	return advise(err, "%s", advice)
}

func completeKinds(_ *cobra.Command, args []string, _ string) ([]cobra.Completion, cobra.ShellCompDirective) {
	var kinds []cobra.Completion
	if len(args) == 1 {
		for _, kind := range specflags.Kinds() {
			kinds = append(kinds, cobra.CompletionWithDesc(kind.Name, kind.Summary()))
		}
	}
	return kinds, cobra.ShellCompDirectiveNoFileComp
}
