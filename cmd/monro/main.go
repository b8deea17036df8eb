// Command monro is the daemon and its command line.
package main

import (
	"context"
	"errors"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"
)

// errInterrupted is why the context of a command ends.
var errInterrupted = errors.New("interrupted")

func main() {
	ctx, interrupt := context.WithCancelCause(context.Background())
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	go func() {
		<-signals
		signal.Stop(signals) // a second signal ends the process at once
		interrupt(errInterrupted)
	}()
	os.Exit(run(ctx, os.Args[1:], os.Stderr))
}

// run executes a command line, and returns the exit status.
func run(ctx context.Context, args []string, stderr io.Writer) int {
	root := newRootCommand(args)
	if command, _, err := root.Find(args); err == nil {
		switch command.Name() {
		case "tell", "observe", "predict":
			args = shieldNegativeNumbers(args)
		case "serve":
			// The daemon outlives its terminal and the reader of its log. Other commands end quietly with theirs.
			signal.Ignore(syscall.SIGHUP, syscall.SIGPIPE)
		}
	}
	root.SetArgs(args)
	command, err := root.ExecuteContextC(ctx)
	if err != nil {
		return explain(stderr, command, err)
	}
	return 0
}

func newRootCommand(args []string) *cobra.Command {
	cobra.EnableCommandSorting = false
	root := &cobra.Command{
		Use:   "monro",
		Short: "Running estimates of noisy streams, with intervals",
		Long: `monro holds named estimators. Stream noisy observations to them, and read back
estimates that say how sure they are. What it acknowledges is counted, once.`,
		Example: `  monro demo
  monro serve --data ./data &
  monro create lab/temp sensor --horizons 1h
  monro observe lab/temp --file readings.csv --column value
  monro get lab/temp`,
		Version:           version(),
		Args:              knownCommand,
		RunE:              func(command *cobra.Command, _ []string) error { return command.Help() },
		SilenceErrors:     true,
		SilenceUsage:      true,
		PersistentPreRunE: func(command *cobra.Command, _ []string) error { return applyEnvironment(command.Flags()) },
	}
	root.SetVersionTemplate("monro {{.Version}}\n")
	root.SetFlagErrorFunc(flagError)
	for _, group := range []struct {
		title    string
		commands []*cobra.Command
	}{
		{"The daemon:", []*cobra.Command{newServeCommand(), newSubscriptionsCommand(), newClusterCommand(), newDemoCommand(), newBenchCommand()}},
		{"Estimators:", []*cobra.Command{newCreateCommand(args), newListCommand(), newResetCommand(), newDeleteCommand(), newTemplateCommand()}},
		{"Data and estimates:", []*cobra.Command{newObserveCommand(), newGetCommand(), newWatchCommand()}},
		{"Filters and regressions:", []*cobra.Command{newFilterCommand(), newFreezeCommand(), newResumeCommand(), newPredictCommand()}},
		{"Roots and tuners:", []*cobra.Command{newTuneCommand(), newAskCommand(), newTellCommand(), newSimulateCommand()}},
		{"Backups:", []*cobra.Command{newExportCommand(), newImportCommand()}},
	} {
		root.AddGroup(&cobra.Group{ID: group.title, Title: group.title})
		for _, command := range group.commands {
			command.GroupID = group.title
			root.AddCommand(command)
		}
	}
	root.AddCommand(newVersionCommand())
	addCompletionCommand(root)
	return root
}
