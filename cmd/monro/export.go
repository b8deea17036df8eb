package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	monro "github.com/monro/monro/clients/go"
	"github.com/monro/monro/cmd/monro/internal/atomicfile"
	"github.com/monro/monro/cmd/monro/internal/render"
)

type exportOptions struct {
	monro.Selection
	out       string
	overwrite bool
}

func newExportCommand() *cobra.Command {
	var o exportOptions
	command := &cobra.Command{
		Use:   "export [NAME]",
		Short: "Save estimators to a file, while the daemon serves",
		Long: `Save one estimator, those under --prefix, or all, for "monro import" to read.
Each is saved as it is at one moment, open trials included; they are not all of
the same moment. The file appears whole or not at all, and only you can read it.`,
		Example: `  monro export --out backup.monro
  monro export --prefix lab/ | gzip > lab.monro.gz
  monro export lab/temp | monro import --addr other:1951`,
		SuggestFor:        []string{"backup", "dump", "save"},
		Args:              arguments(0, 1),
		ValidArgsFunction: completeName,
	}
	flags := command.Flags()
	flags.StringVar(&o.Prefix, "prefix", "", "only names that begin with this `TEXT`")
	flags.StringVarP(&o.out, "out", "o", "-", "the `FILE` to write, or - for standard output")
	flags.BoolVar(&o.overwrite, "overwrite", false, "replace the file if it exists")
	return connected(command, func(ctx context.Context, c *connection, args []string) error {
		switch o.Name = strings.Join(args, ""); {
		case len(args) > 0 && o.Name == "":
			return usagef("NAME is empty; leave it out to export everything")
		case o.Name != "" && o.Prefix != "":
			return usagef("give a NAME or --prefix, not both")
		case o.out == "":
			return usagef("--out is empty; want a file, or - for standard output")
		case o.out == "-" && isTerminal(c.stdout):
			return usagef("an export is not text; give --out FILE, or a pipe")
		}
		err := o.run(ctx, c)
		switch {
		case errors.Is(err, fs.ErrExist):
			return advise(err, "Choose another name, or replace it with --overwrite.")
		case errors.Is(err, monro.ErrNotFound) && o.out == "-":
			return advise(err, `NAME is an estimator, as "monro list" shows them. A file is named with --out.`)
		}
		return err
	})
}

func (o exportOptions) run(ctx context.Context, c *connection) error {
	out, report, commit := c.stdout, c.stderr, func() error { return nil }
	if o.out != "-" {
		file, err := atomicfile.CreatePrivate(o.out, o.overwrite)
		if err != nil {
			return err
		}
		defer file.Close()
		if out, commit = file, file.Commit; !sameFile(o.out, c.stdout) {
			report = c.stdout
		}
	}
	exported, err := c.Export(ctx, out, o.Selection)
	switch {
	case err != nil && !errors.Is(err, monro.ErrQuarantined):
		return err
	case err == nil && exported.Estimators+exported.Templates == 0 && o.Prefix != "":
		return advise(fmt.Errorf("no name begins with %q", o.Prefix), "A prefix is plain text, without wildcards.")
	}
	if err := commit(); err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(exported.Omitted)) {
		fmt.Fprintln(c.stderr, render.Text(fmt.Sprintf("%s is omitted: %s", name, exported.Omitted[name])))
	}
	if c.json {
		return errors.Join(err, render.JSONValue(report, map[string]any{"exported": exported.Estimators, "templates": exported.Templates, "omitted": exported.Omitted}))
	}
	fmt.Fprintln(report, "exported", countEstimators(exported.Estimators)+andTemplates(exported.Templates))
	return err
}

func countEstimators(n int) string {
	if n == 1 {
		return "1 estimator"
	}
	return fmt.Sprint(n, " estimators")
}

func andTemplates(n int) string {
	if n == 0 {
		return ""
	}
	return ", and " + render.Counted(uint64(n), "template")
}

func isTerminal(stream any) bool {
	file, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// sameFile reports whether path is another name for a stream, as /dev/stdout is.
func sameFile(path string, stream any) bool {
	file, ok := stream.(*os.File)
	if !ok {
		return false
	}
	named, _ := os.Stat(path)
	open, _ := file.Stat()
	return os.SameFile(named, open)
}
