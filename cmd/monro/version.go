package main

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"
)

func newVersionCommand() *cobra.Command {
	return &cobra.Command{
		Use:               "version",
		Short:             "Print the version",
		Args:              arguments(0, 0),
		ValidArgsFunction: cobra.NoFileCompletions,
		Run:               func(command *cobra.Command, _ []string) { fmt.Fprintln(command.OutOrStdout(), "monro", version()) },
	}
}

// release is set by the linker, in a packaged build.
var release string

// version is that, or else the tag or commit that the Go tool has stamped on the binary.
func version() string {
	var module string
	if info, ok := debug.ReadBuildInfo(); ok {
		module = info.Main.Version
	}
	return fmt.Sprintf("%s %s %s/%s", cmp.Or(release, module, "(devel)"), runtime.Version(), runtime.GOOS, runtime.GOARCH)
}
