package main

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	monro "github.com/monro/monro/clients/go"
	"github.com/monro/monro/cmd/monro/internal/interruptible"
	"github.com/monro/monro/cmd/monro/internal/render"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

func newImportCommand() *cobra.Command {
	var options monro.ImportOptions
	command := &cobra.Command{
		Use:   "import [FILE]",
		Short: "Restore estimators from an export",
		Long: `Restore what "monro export" wrote, from a file or standard input. All of it is
checked first: damage, a name that is taken or a limit changes nothing.`,
		Example: `  monro import backup.monro
  monro import backup.monro --name lab/temp --overwrite
  gunzip < lab.monro.gz | monro import --skip-existing`,
		SuggestFor: []string{"restore", "load"},
		Args:       arguments(0, 1),
	}
	flags := command.Flags()
	flags.StringVar(&options.Name, "name", "", "only the estimator of this `NAME`")
	flags.StringVar(&options.Prefix, "prefix", "", "only names that begin with this `TEXT`")
	overwrite := flags.Bool("overwrite", false, "replace estimators that exist, and lose what they hold")
	skip := flags.Bool("skip-existing", false, "keep estimators that exist, and import the rest")
	flags.BoolVar(&options.DryRun, "dry-run", false, "check everything, and change nothing")
	return connected(command, func(ctx context.Context, c *connection, args []string) error {
		switch {
		case flags.Changed("name") && options.Name == "":
			return usagef("--name is empty; leave it out to import everything")
		case options.Name != "" && options.Prefix != "":
			return usagef("give --name or --prefix, not both")
		case *overwrite && *skip:
			return usagef("give --overwrite or --skip-existing, not both")
		case *overwrite:
			options.OnConflict = monrov1.OnConflict_ON_CONFLICT_OVERWRITE
		case *skip:
			options.OnConflict = monrov1.OnConflict_ON_CONFLICT_SKIP
		}
		in := c.stdin
		if len(args) > 0 && args[0] != "-" {
			file, err := os.Open(args[0])
			if err != nil {
				return err
			}
			defer file.Close()
			in = file
		} else if isTerminal(in) {
			return usagef("FILE is missing; want: monro import FILE, or an export on standard input")
		}
		imported, err := c.Import(ctx, interruptible.Reader(ctx, in), options)
		if err != nil {
			return explainImport(err, *overwrite)
		}
		return printImported(c, imported, options.DryRun)
	})
}

func explainImport(err error, overwrite bool) error {
	_, partial := errors.AsType[*monro.PartialImportError](err)
	switch {
	case partial && overwrite:
		return advise(err, "Run the command again to import all of it.")
	case partial:
		return advise(err, "Run the command again with --skip-existing to import the rest.")
	}
	err = fmt.Errorf("nothing was changed: %w", err)
	switch {
	case errors.Is(err, monro.ErrNameTaken):
		return advise(err, "--skip-existing keeps the estimators that exist, and --overwrite replaces them.")
	case errors.Is(err, monro.ErrNotFound):
		return advise(err, "A name or a prefix is plain text, without wildcards.")
	}
	return err
}

func printImported(c *connection, imported monro.Imported, dryRun bool) (err error) {
	if c.json {
		err = render.JSONValue(c.stdout, map[string]any{
			"created": imported.Created, "replaced": imported.Replaced, "skipped": imported.Skipped,
			"superseded": append([]string{}, imported.Superseded...), "templates": imported.Templates, "dryRun": dryRun,
		})
	} else {
		verb := "imported"
		if dryRun {
			verb = "would import"
		}
		_, err = fmt.Fprintf(c.stdout, "%s %s: %d new, %d replaced; %d skipped%s\n",
			verb, countEstimators(imported.Created+imported.Replaced), imported.Created, imported.Replaced, imported.Skipped, andTemplates(imported.Templates))
	}
	if names := imported.Superseded; len(names) > 0 {
		return advise(fmt.Errorf("somebody else created, reset or replaced %s during the import, the first being %q", countEstimators(len(names)), names[0]),
			"Those are left alone; --json names them all.")
	}
	return err
}
