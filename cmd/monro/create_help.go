package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/monro/monro/cmd/monro/internal/render"
	"github.com/monro/monro/cmd/monro/internal/specflags"
)

var createExamples = []string{
	"  monro create lab/temp sensor",
	"  monro create lab/temp sensor --horizons 1h,1d --missing 85,-127",
	"  monro create lab/temp sensor --probabilities 0.5,0.99 --memory-duration 1h",
	"  monro create lab/temp mean",
	"  monro create lab/temp mean --min -40 --max 80 --missing 85,-127",
	"  monro create api/latency quantile --probabilities 0.5,0.99 --memory 1000",
	"  monro create tank/level tracker",
	"  monro create tank/level tracker --half-life-duration 90s",
	"  monro create boiler/power tracker --half-life-duration 24h --held",
	"  monro create plant/power regression --features temperature,pressure",
	"  monro create room/echo filter --taps 256",
	"  monro create room/echo filter --taps 8 --method nlms --step 0.5",
	"  monro create pump/valve root --parameter opening,start=1,min=0 --target 6",
	"  monro create oven/pid tuner --parameter kp,start=1,min=0,max=15 \\\n" +
		"      --parameter ki,start=0.1,min=0.01,max=5,log --max-move 0.02",
	`  monro create lab/temp --spec '{"mean": {}}'`,
}

func examplesOf(kind string) []string {
	return slices.DeleteFunc(slices.Clone(createExamples), func(example string) bool {
		return !slices.Contains(strings.Fields(example), kind)
	})
}

// describeCreate sets up help and completion for the last kind named on the
// command line, or lists the kinds if none is.
func describeCreate(command *cobra.Command, commandLine []string) {
	if !slices.Contains(commandLine, command.Name()) {
		return
	}
	for _, word := range slices.Backward(commandLine) {
		if kind, ok := specflags.FindKind(word); ok {
			describeKind(command, kind)
			return
		}
	}
	var kinds render.Table
	for _, kind := range specflags.Kinds() {
		kinds.Add("  "+kind.Name, kind.Summary())
	}
	command.Example = strings.Join(createExamples, "\n")
	command.Long = `Create an estimator. The same name and spec again succeeds and changes nothing.
A name is any text, in which "/" makes groups.

Kinds:
` + kinds.String() + `
Each kind has flags of its own: see "monro create KIND --help".`
}

func describeKind(command *cobra.Command, kind specflags.Kind) {
	const indent = "      "
	var text strings.Builder
	for paragraph := range strings.Lines(kind.Description()) {
		text.WriteString(strings.Join(render.Wrap(paragraph, render.PageWidth), "\n") + "\n")
	}
	fmt.Fprintf(&text, "\nFlags of %s:\n", kind.Name)
	for _, help := range kind.Help() {
		fmt.Fprintln(&text, strings.TrimRight("  --"+help.Flag+" "+help.Placeholder, " "))
		for paragraph := range strings.Lines(help.Usage) {
			margin := indent + paragraph[:len(paragraph)-len(strings.TrimLeft(paragraph, " "))]
			lines := render.Wrap(paragraph, render.PageWidth-len(margin)-2)
			text.WriteString(margin + strings.Join(lines, "\n  "+margin) + "\n")
		}
		flag := command.Flags().Lookup(help.Flag)
		flag.Hidden, flag.Usage = false, help.Usage
		completeWords(command, help.Flag, help.Words...)
	}
	command.Long = text.String()
	command.Example = strings.Join(examplesOf(kind.Name), "\n")

	// The kind's flags are visible for completion, and help has listed them already.
	showHelp := command.HelpFunc()
	command.SetHelpFunc(func(command *cobra.Command, args []string) {
		for _, help := range kind.Help() {
			command.Flags().Lookup(help.Flag).Hidden = true
		}
		showHelp(command, args)
	})
}
