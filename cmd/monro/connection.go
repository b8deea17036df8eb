package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"google.golang.org/protobuf/proto"

	monro "github.com/monro/monro/clients/go"
	"github.com/monro/monro/cmd/monro/internal/render"
)

const (
	defaultRetryLimit = time.Minute
	// tokenVariable has no flag, since other users can read a command line.
	tokenVariable = "MONRO_TOKEN"
)

// A connection is what a command that talks to the daemon works with.
type connection struct {
	*monro.Client
	stdin          io.Reader
	stdout, stderr io.Writer
	json           bool
}

// print writes the message as JSON or the text, whichever was asked for.
func (c *connection) print(message proto.Message, text string) error {
	if c.json {
		return render.JSON(c.stdout, message)
	}
	_, err := io.WriteString(c.stdout, text)
	return err
}

// printDeleted is print for a deletion, which has no message of its own.
func (c *connection) printDeleted(name, text string) error {
	if c.json {
		return render.JSONValue(c.stdout, map[string]any{"name": name, "deleted": true})
	}
	_, err := io.WriteString(c.stdout, text)
	return err
}

// connected gives a command the connection flags and --json, and has it run with a client.
func connected(command *cobra.Command, run func(ctx context.Context, c *connection, args []string) error) *cobra.Command {
	flags := command.Flags()
	flags.SortFlags = false
	json := flags.Bool("json", false, "print JSON, one object per line")
	flags.String("addr", monro.DefaultAddress, "the daemon's gRPC `HOST:PORT`, or those of a cluster's nodes, with commas")
	flags.Duration("retry-limit", defaultRetryLimit, "the `TIME` to wait for a daemon that goes away")
	flags.String("token-file", "", "send the token in `FILE`, and not that in $"+tokenVariable)
	flags.Bool("tls", false, "connect by TLS, as the other --tls flags imply")
	flags.String("tls-ca", "", "trust the authorities in the PEM `FILE`, and not the system's")
	flags.String("tls-client-cert", "", "show the daemon the certificate in the PEM `FILE`")
	flags.String("tls-client-key", "", "that certificate's key, in a PEM `FILE`")
	flags.String("tls-server-name", "", "expect this `NAME` in the daemon's certificate")
	flags.Bool("allow-plaintext-tokens", false, "send the token to another machine without TLS")
	fromEnvironment(flags, "addr", "retry-limit", "token-file", "tls", "tls-ca", "tls-client-cert", "tls-client-key", "tls-server-name", "allow-plaintext-tokens")
	command.RunE = func(command *cobra.Command, args []string) error {
		client, err := connect(command)
		if errors.Is(err, monro.ErrPlaintextToken) {
			return advise(usageError{err}, "Give --tls or --tls-ca, or else --allow-plaintext-tokens.")
		} else if err != nil {
			return usageError{err}
		}
		defer client.Close()
		if ownDaemon := command.Name() == "filter" && len(args) == 0; !ownDaemon {
			awaitDaemon(command.Context(), flags.Lookup("addr").Value.String())
		}
		return run(command.Context(), &connection{client, command.InOrStdin(), command.OutOrStdout(), command.ErrOrStderr(), *json}, args)
	}
	return command
}

func connect(command *cobra.Command) (*monro.Client, error) {
	address, err := command.Flags().GetString("addr")
	if err != nil {
		return nil, err
	}
	retryLimit, err := command.Flags().GetDuration("retry-limit")
	if err != nil {
		return nil, err
	}
	options, err := credentials(command.Flags())
	if err != nil {
		return nil, err
	}
	return monro.Connect(address, append(options, monro.WithRetryLimit(retryLimit))...)
}

func credentials(flags *pflag.FlagSet) ([]monro.Option, error) {
	value := func(name string) string { return flags.Lookup(name).Value.String() }
	token := os.Getenv(tokenVariable)
	if path := value("token-file"); path != "" {
		content, err := os.ReadFile(path)
		if err != nil {
			return nil, fmt.Errorf("--token-file: %w", err)
		}
		token = strings.TrimPrefix(string(content), "\ufeff")
	}
	options := []monro.Option{monro.WithToken(strings.TrimSpace(token))}
	if value("allow-plaintext-tokens") == "true" {
		options = append(options, monro.WithPlaintextToken())
	}
	files := monro.TLSFiles{CA: value("tls-ca"), Cert: value("tls-client-cert"), Key: value("tls-client-key"), ServerName: value("tls-server-name")}
	if value("tls") == "false" && files == (monro.TLSFiles{}) {
		return options, nil
	}
	config, err := files.Load()
	return append(options, monro.WithTLS(config)), err
}
