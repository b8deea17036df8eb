package main

import (
	"context"
	"io"
	"time"

	"github.com/spf13/cobra"
	"google.golang.org/protobuf/proto"

	monro "github.com/monro/monro/clients/go"
	"github.com/monro/monro/cmd/monro/internal/render"
)

const defaultRetryLimit = time.Minute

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

// connected gives a command the connection flags and --json, and has it run with a client.
func connected(command *cobra.Command, run func(ctx context.Context, c *connection, args []string) error) *cobra.Command {
	flags := command.Flags()
	flags.SortFlags = false
	json := flags.Bool("json", false, "print JSON, one object per line")
	flags.String("addr", monro.DefaultAddress, "the daemon's gRPC `HOST:PORT`")
	flags.Duration("retry-limit", defaultRetryLimit, "the `TIME` to wait for a daemon that goes away")
	fromEnvironment(flags, "addr", "retry-limit")
	command.RunE = func(command *cobra.Command, args []string) error {
		client, err := connect(command)
		if err != nil {
			return usageError{err}
		}
		defer client.Close()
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
	return monro.Connect(address, monro.WithRetryLimit(retryLimit))
}
