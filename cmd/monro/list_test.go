package main

import (
	"regexp"
	"strings"
	"testing"

	"github.com/monro/monro/internal/testing/daemontest"
)

func TestThePrintedCommandsCatchTheUnmatchedNames(t *testing.T) {
	t.Parallel()
	d := daemontest.Start(t)
	const send = "curl -sS --fail-with-body localhost:1952/api/v2/write --data-binary @- <<'END'\n" +
		"cpu,host=a load=1,idle=2\n-dash v=1\nit's\\ $(exit\\ 1)`x` v=1\nst*r,a=b v=1\nback\u202eward w=1\n°C value=1\n" +
		"END\n"
	const names = 7
	wantMatches(t, runShell(t, d, "monro list --unmatched", "curl"), "recalls no unmatched name", 1)
	wantMatches(t, runShell(t, d, send+"monro list"), `^"monro list --unmatched" says how`, 1)
	wantMatches(t, mustRun(t, d, "list", "--unmatched", "--json", "cpu/"), `^{"name":"cpu/host=a/\w+","count":"1",.*"pattern":"cpu/\*\*"}$`, 2)
	wantMatches(t, mustRun(t, d, "list", "--unmatched", "cpu"), `^  monro template create 'cpu/\*\*' sensor$`, 1)

	shown := mustRun(t, d, "list", "--unmatched", "--addr", d.GRPCAddress)
	wantMatches(t, shown, `^\S.* 1  (just now|\d+s ago) `, names)
	commands := strings.Join(regexp.MustCompile("(?m)^  monro .*\n").FindAllString(shown, -1), "")
	runShell(t, d, "unset MONRO_ADDR\n"+commands+send)
	wantMatches(t, mustRun(t, d, "list", "--json"), `"kind":"sensor",.*"count":"1"`, names)
	wantMatches(t, mustRun(t, d, "list", "--unmatched", "--json"), "name", 0)
}
