package main

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/monro/monro/cmd/monro/internal/render"
	"github.com/monro/monro/cmd/monro/internal/specflags"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

func newTemplateCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "template",
		Short: "Create estimators on demand, by pattern",
		Long: `The first observation for an unknown name that matches a template creates its
estimator. In a pattern "*" is any one segment, and a last "**" one or more. Of
several that match, the first segment at which they differ decides: a literal
beats "*", which beats "**". Quote patterns, to keep them from the shell.`,
		Aliases: []string{"templates"},
		Args:    knownCommand,
		RunE:    func(command *cobra.Command, _ []string) error { return command.Help() },
	}
	command.AddCommand(newTemplateCreateCommand(), newTemplateListCommand(), newTemplateDeleteCommand())
	return command
}

func newTemplateCreateCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "create PATTERN KIND",
		Short: "Create a template",
		Long: `Create a template, with the flags that "monro create KIND --help" lists. The same
pattern and spec again succeeds, and sets the cap and the expiry. A default
template, such as the daemon makes for MQTT, is replaced whatever its spec.`,
		Example: `  monro template create 'lab/**' sensor --horizons 1h,1d --missing -127
  monro template create 'cpu/**' tracker --max-estimators 10000 --idle-expiry 7d
  monro template create 'api/*/latency' quantile --probabilities 0.5,0.99`,
		Args:              arguments(1, 2),
		ValidArgsFunction: completeKinds,
	}
	request, flags := &monrov1.CreateTemplateRequest{}, command.Flags()
	kindFlags := specflags.Register(flags, specflags.Kinds()...)
	specJSON := flags.String("spec", "", "the whole spec as `JSON`, in place of a kind and its flags")
	flags.Uint32Var(&request.MaxEstimators, "max-estimators", 0, "create no more while it has `N` (default: no cap)")
	var expiry time.Duration
	flags.Func("idle-expiry", "delete its estimators that count nothing for this `TIME` (default: never)", func(text string) (err error) {
		expiry, err = specflags.ParseDuration(text)
		return err
	})
	flags.BoolVar(&request.ValidateOnly, "dry-run", false, "check the pattern and the spec, but create nothing")

	return connected(command, func(ctx context.Context, c *connection, args []string) (err error) {
		if request.Spec, err = specFrom(args, kindFlags, *specJSON); err != nil {
			return err
		}
		if request.Pattern = args[0]; expiry != 0 {
			request.IdleExpiry = durationpb.New(expiry)
		}
		template, err := c.CreateTemplate(ctx, request)
		if err != nil {
			return err
		}
		outcome := "is ready"
		if request.GetValidateOnly() {
			outcome = "can be created; this was a dry run"
		}
		return c.print(template, fmt.Sprintf("the template %s (%s) %s\n%s", render.Text(args[0]), kindOf(request.GetSpec()), outcome, render.Notices(template.GetWarnings())))
	})
}

func newTemplateListCommand() *cobra.Command {
	return connected(&cobra.Command{
		Use: "list [PREFIX]", Short: "List templates", Example: "  monro template list --json",
		Args: arguments(0, 1), ValidArgsFunction: cobra.NoFileCompletions,
	}, func(ctx context.Context, c *connection, args []string) error {
		templates, err := c.ListTemplates(ctx, strings.Join(args, ""))
		table := render.Table{Right: []int{2, 3}}
		table.Add("PATTERN", "KIND", "ESTIMATORS", "CAP", "IDLE EXPIRY")
		for _, t := range templates {
			kind, limit, expiry := kindOf(t.GetSpec()), "-", "-"
			if t.GetReplaceable() {
				kind += " (default)"
			}
			if t.GetMaxEstimators() > 0 {
				limit = render.Count(uint64(t.GetMaxEstimators()))
			}
			if t.GetIdleExpiry() != nil {
				expiry = t.GetIdleExpiry().AsDuration().String()
			}
			if table.Add(t.GetPattern(), kind, render.Count(uint64(t.GetEstimatorCount())), limit, expiry); c.json && err == nil {
				err = render.JSON(c.stdout, t)
			}
		}
		switch {
		case err != nil, c.json:
		case len(templates) == 0:
			fmt.Fprintln(c.stderr, `There are no such templates. "monro template create" makes one.`)
		default:
			fmt.Fprint(c.stdout, table.String())
		}
		return err
	})
}

func newTemplateDeleteCommand() *cobra.Command {
	return connected(&cobra.Command{
		Use: "delete PATTERN", Short: "Delete a template, and keep its estimators", Example: "  monro template delete 'cpu/**'",
		Args: arguments(1, 1), ValidArgsFunction: cobra.NoFileCompletions,
	}, func(ctx context.Context, c *connection, args []string) error {
		if err := c.DeleteTemplate(ctx, args[0]); err != nil {
			return advise(err, `"monro template list" shows the templates.`)
		}
		return c.printDeleted(args[0], fmt.Sprintf("the template %s is deleted; its estimators stay\n", render.Text(args[0])))
	})
}
