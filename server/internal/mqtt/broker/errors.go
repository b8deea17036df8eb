package broker

import (
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"syscall"
)

// Each of these names its cure, since it is all that the operator will see.
var (
	errVersion     = errors.New("the broker does not speak this version of MQTT; change --mqtt-version, or leave it out")
	errNoAnswer    = errors.New("the port takes a connection, but does not answer; check that it is a broker's, and that the broker runs")
	errCredentials = errors.New("the broker refuses the user name or the password, or wants one; check --mqtt-user and --mqtt-password-file")
	errClientID    = errors.New("the broker refuses the client id; choose another with --mqtt-client-id")
	errTakenOver   = errors.New("another client has connected with the same id; if that goes on, give each daemon its own --mqtt-client-id")
)

// A handshakeError means that something took the connection, but gave no answer in this version of MQTT.
type handshakeError struct{ cause error }

func (e handshakeError) Error() string {
	return fmt.Sprintf("the port gives no answer in MQTT (%v); check its number, whether it wants tls:// or ws://, and any --mqtt-client-cert or --mqtt-version", e.cause)
}

func explainDial(err error) error {
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	_, plain := errors.AsType[tls.RecordHeaderError](err)
	switch {
	case untrusted:
		return fmt.Errorf("the broker's certificate is not trusted (%w); give its authority with --mqtt-ca, and use a host name that it has", err)
	case plain, errors.Is(err, io.EOF), errors.Is(err, syscall.ECONNRESET):
		return fmt.Errorf("the port hung up on the handshake (%w); check its number, and whether it wants tcp://", err)
	}
	return fmt.Errorf("the broker cannot be reached (%w); check that it runs, and its address", err)
}

func explainLoss(err error) error {
	if errors.Is(err, io.EOF) {
		return errors.New("the broker closed the connection: it has stopped, or another client has connected with the same id")
	}
	return fmt.Errorf("the connection to the broker was lost: %w", err)
}
