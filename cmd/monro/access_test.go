package main

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/monro/monro/internal/testing/daemontest"
)

func TestMistakesInTLSAndTokensSayWhatToDo(t *testing.T) {
	t.Parallel()
	const admin, reader, stranger = "admin-s3cret-0123456789", "reader-s3cret-0123456789", "stranger-s3cret-0123456789"
	authority := daemontest.NewAuthority(t)
	cert, key := authority.Issue()
	tokens := daemontest.File(t, "admin "+admin+"\nread "+reader)
	secure := daemontest.Start(t, "--tls-cert", cert, "--tls-key", key, "--tls-client-ca", authority.File, "--tokens", tokens, "--log-level", "debug")
	plain := daemontest.Start(t)
	trusting := []string{"--tls-ca", authority.File}
	mutual := slices.Concat(trusting, []string{"--tls-client-cert", cert, "--tls-client-key", key})
	for _, c := range []struct {
		daemon *daemontest.Daemon
		token  string
		flags  []string
		says   []string
	}{
		{plain, "", trusting, []string{"the daemon does not use TLS", "--tls-ca"}},
		{secure, admin, nil, []string{"connect by TLS", "--tls-ca"}},
		{secure, admin, []string{"--tls-ca", daemontest.NewAuthority(t).File}, []string{"the authority that signed", "--tls-ca"}},
		{secure, admin, slices.Concat(mutual, []string{"--tls-server-name", "other"}), []string{"for the host in the address", "--tls-server-name"}},
		{secure, admin, trusting, []string{"wants a client certificate", "--tls-client-cert"}},
		{secure, "", mutual, []string{"needs a token", "MONRO_TOKEN"}},
		{secure, stranger, mutual, []string{"does not know this token", "MONRO_TOKEN"}},
		{secure, reader, mutual, []string{"the role write", "MONRO_TOKEN"}},
		{secure, "admin " + admin, mutual, []string{"without its role"}},
		// Refused before any connection, and so before the address is used.
		{plain, admin, []string{"--addr", "passthrough:///" + plain.GRPCAddress}, []string{"in the clear", "--allow-plaintext-tokens"}},
		{secure, admin, mutual, nil},
		{secure, reader, slices.Concat(mutual, []string{"--token-file", daemontest.File(t, admin+"\r\n")}), nil},
	} {
		command := c.daemon.Command(append([]string{"create", "a", "mean"}, c.flags...)...)
		command.Env = append(command.Env, "MONRO_TOKEN="+c.token)
		output, err := command.CombinedOutput()
		missing := func(part string) bool { return !strings.Contains(string(output), part) }
		if t.Logf("%s", output); (err == nil) != (c.says == nil) || slices.ContainsFunc(c.says, missing) || !missing("s3cret") {
			t.Errorf("%v: %v; want %q, and no token", c.flags, err, c.says)
		}
	}
	if secure.Stop(); strings.Contains(secure.Log(), "s3cret") {
		t.Error("a token is in the log")
	}
}

func TestServeRefusesUnsafeOrSenselessFlags(t *testing.T) {
	t.Parallel()
	file := daemontest.File(t, "read 0123456789abcdef")
	for want, flags := range map[string][]string{
		"--allow-unauthenticated":        {"--listen", ":0"},
		"--allow-plaintext-tokens":       {"--http", "0.0.0.0:0", "--tokens", file},
		"both --tls-cert and --tls-key":  {"--tls-cert", file},
		"--tls-client-ca needs":          {"--tls-client-ca", file},
		"cannot set up TLS: " + file:     {"--tls-cert", file, "--tls-key", file},
		"want a size such as 512MiB":     {"--max-memory", "512"},
		"want a whole number from 1":     {"--max-streams", "0"},
		"only a data directory can be s": {"--salvage"},
	} {
		var stderr strings.Builder
		args := append([]string{"serve", "--ephemeral", "--listen", "127.0.0.1:0", "--http", "127.0.0.1:0"}, flags...)
		command := exec.CommandContext(t.Context(), daemontest.Binary(t), args...)
		command.Stderr = &stderr
		if err := command.Start(); err != nil {
			t.Fatal(err)
		}
		patience := time.AfterFunc(daemontest.Patience, func() { _ = command.Process.Kill() })
		if err := command.Wait(); !patience.Stop() || err == nil || !strings.Contains(stderr.String(), want) {
			t.Errorf("%v: %v, with %q; want %q", flags, err, &stderr, want)
		}
	}
}
