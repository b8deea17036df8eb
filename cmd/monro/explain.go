package main

import (
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	monro "github.com/monro/monro/clients/go"
	"github.com/monro/monro/cmd/monro/internal/render"
)

const (
	exitFailure     = 1
	exitUsage       = 2
	exitInterrupted = 130
)

// An advisedError is an error and what to do about it.
type advisedError struct {
	error
	advice string
}

func (e advisedError) Unwrap() error { return e.error }

func advise(err error, format string, args ...any) error {
	return advisedError{err, fmt.Sprintf(format, args...)}
}

// A usageError is a command line that makes no sense, whatever the daemon holds.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// explain prints an error and what to do next, and returns the exit status.
func explain(stderr io.Writer, command *cobra.Command, err error) int {
	if !command.HasParent() {
		err = usageError{err} // an unknown command or flag
	}
	fmt.Fprintln(stderr, "monro:", render.Text(err.Error()))
	_, misused := errors.AsType[usageError](err)
	if advice := adviceOn(command, err, misused); advice != "" {
		fmt.Fprintln(stderr, render.Text(advice))
	}
	switch {
	case misused:
		return exitUsage
	case errors.Is(err, errInterrupted):
		return exitInterrupted
	}
	return exitFailure
}

func adviceOn(command *cobra.Command, err error, misused bool) string {
	if advised, ok := errors.AsType[advisedError](err); ok {
		return advised.advice
	}
	switch {
	case misused:
		return fmt.Sprintf(`See "%s --help".`, command.CommandPath())
	case errors.Is(err, monro.ErrHandshake):
		return "TLS is set by --tls, --tls-ca, --tls-server-name, --tls-client-cert and --tls-client-key, or their MONRO_ variables."
	case errors.Is(err, monro.ErrUnauthenticated), errors.Is(err, monro.ErrPermissionDenied):
		return "The token comes from MONRO_TOKEN or --token-file."
	case errors.Is(err, monro.ErrUnreachable):
		return "The address comes from --addr or MONRO_ADDR."
	case errors.Is(err, monro.ErrNotFound):
		return `"monro list" shows the estimators, and "monro create" makes one.`
	case errors.Is(err, monro.ErrWrongKind):
		return `"monro list" shows the kind of each estimator.`
	case errors.Is(err, monro.ErrTrialExpired), errors.Is(err, monro.ErrTrialUnknown):
		return `"monro ask" opens a new trial.`
	}
	return ""
}
