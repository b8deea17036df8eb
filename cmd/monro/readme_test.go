package main

import (
	"fmt"
	"testing"

	"github.com/monro/monro/internal/testing/daemontest"
)

func TestTheReadmesExampleRunsAsPasted(t *testing.T) {
	t.Parallel()
	const page = "../README.md"
	// The example starts its own daemon, on the ports that this one leaves free. The binary is installed already.
	d := daemontest.Start(t)
	d.Stop()
	setting := fmt.Sprintf("export MONRO_LISTEN=%s MONRO_HTTP=%s\ngo() { :; }\ntrap 'kill $!; wait' EXIT\n", d.GRPCAddress, d.HTTPAddress)
	expectShown(t, page, runShell(t, d, setting+daemontest.Examples(t, page, "sh")[1], "awk"))
}
