package monro

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"os"
	"strings"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
)

var (
	// ErrHandshake comes with [ErrUnreachable] when the client and the daemon seem to disagree about TLS.
	ErrHandshake = errors.New("the handshake failed")
	// ErrPlaintextToken is how [Connect] refuses to expose a token. See [WithPlaintextToken].
	ErrPlaintextToken = errors.New("the token would cross the network in the clear")
)

type security struct {
	tls            *tls.Config
	token          string
	plaintextToken bool
}

// WithTLS connects by TLS. A nil config trusts the system's authorities; [TLSFiles.Load] makes others.
func WithTLS(config *tls.Config) Option {
	if config == nil {
		config = &tls.Config{}
	}
	return func(s *settings) { s.tls = config }
}

// WithToken sends a bearer token, unless it is empty, with every call. Beyond loopback it needs [WithTLS].
func WithToken(token string) Option {
	return func(s *settings) { s.token = token }
}

// WithPlaintextToken allows a token to go to another machine without TLS, on a network that is secured otherwise.
func WithPlaintextToken() Option {
	return func(s *settings) { s.plaintextToken = true }
}

// TLSFiles describes TLS by PEM files. Every field is optional.
type TLSFiles struct {
	// CA holds the authorities to trust, in place of the system's.
	CA string
	// Cert and Key identify the client. They are read again for each connection, so they can be renewed.
	Cert, Key string
	// ServerName is the name in the daemon's certificate, if that is not the host in its address.
	ServerName string
}

// Load returns a config for [WithTLS].
func (f TLSFiles) Load() (*tls.Config, error) {
	config := &tls.Config{ServerName: f.ServerName}
	if f.CA != "" {
		authorities, err := os.ReadFile(f.CA)
		if err != nil {
			return nil, fmt.Errorf("cannot load the authorities: %w", err)
		}
		if config.RootCAs = x509.NewCertPool(); !config.RootCAs.AppendCertsFromPEM(authorities) {
			return nil, fmt.Errorf("cannot load the authorities: %s holds no PEM certificate", f.CA)
		}
	}
	if f.Cert == "" && f.Key == "" {
		return config, nil
	} else if f.Cert == "" || f.Key == "" {
		return nil, errors.New("a client certificate needs both its file and its key's")
	}
	config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
		pair, err := tls.LoadX509KeyPair(f.Cert, f.Key)
		if err != nil {
			return nil, fmt.Errorf("cannot load the client certificate %s: %w", f.Cert, err)
		}
		return &pair, nil
	}
	_, err := config.GetClientCertificate(nil)
	return config, err
}

func (s security) dialOptions(address string) ([]grpc.DialOption, error) {
	transport := insecure.NewCredentials()
	if s.tls != nil {
		transport = credentials.NewTLS(s.tls)
	}
	options := []grpc.DialOption{grpc.WithTransportCredentials(transport)}
	switch {
	case s.token == "":
		return options, nil
	case strings.ContainsFunc(s.token, func(r rune) bool { return r <= ' ' || r > '~' }):
		return nil, errors.New("the token has a space or a character that is not ASCII; want the token alone, without its role")
	case s.tls == nil && !s.plaintextToken && !isLocal(address):
		return nil, fmt.Errorf("%w, to %s; connect by TLS", ErrPlaintextToken, address)
	}
	return append(options, grpc.WithPerRPCCredentials(bearer(s.token))), nil
}

func isLocal(address string) bool {
	host, _, err := net.SplitHostPort(address)
	return strings.HasPrefix(address, "unix:") || err == nil && (host == "" || host == "localhost" || net.ParseIP(host).IsLoopback())
}

type bearer string

func (b bearer) GetRequestMetadata(context.Context, ...string) (map[string]string, error) {
	return map[string]string{"authorization": "Bearer " + string(b)}, nil
}

// RequireTransportSecurity leaves that to Connect, which makes an exception for loopback.
func (bearer) RequireTransportSecurity() bool { return false }

// diagnose guesses why a daemon was never reached. gRPC gives the cause only as text.
func (c *Client) diagnose(last *Error) (advice string, cause error) {
	says := func(signs ...string) bool {
		for _, sign := range signs {
			if last != nil && strings.Contains(last.Message, sign) {
				return true
			}
		}
		return false
	}
	// A daemon that dislikes a handshake hangs up, which shows in whatever the client does next.
	hungUp := says("EOF", "reset by peer", "broken pipe", "forcibly closed", "closed network connection")
	switch {
	case says("does not look like a TLS handshake"), says("authentication handshake failed") && hungUp:
		advice = "the daemon does not use TLS; connect without it, or start the daemon with --tls-cert and --tls-key"
	case says("x509: certificate signed by unknown authority"):
		advice = "give the client the authority that signed the daemon's certificate"
	case says("x509: "):
		advice = "the daemon's certificate must be current, and for the host in the address or the server name given"
	case c.secure && (hungUp || says("remote error: tls")):
		advice = "the daemon wants a client certificate, signed by an authority in its --tls-client-ca"
	case hungUp:
		advice = "the daemon hung up, as it does if it uses TLS; connect by TLS"
	case says("server preface"):
		return "something else answers there; use the daemon's gRPC port, not its HTTP port", errors.New(brief(last))
	default:
		return `start it with "monro serve --data DIR", or check the address`, errors.New(brief(last))
	}
	return advice, fmt.Errorf("%w: %s", ErrHandshake, brief(last))
}
