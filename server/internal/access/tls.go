package access

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
)

// parseTLS takes a certificate, its key and, optionally, the authorities of clients.
func parseTLS(contents [][]byte) (*tls.Config, error) {
	pair, err := tls.X509KeyPair(contents[0], contents[1])
	if err != nil {
		return nil, err
	}
	config := &tls.Config{
		Certificates: []tls.Certificate{pair},
		MinVersion:   tls.VersionTLS12,
		NextProtos:   []string{"h2", "http/1.1"},
	}
	if len(contents) > 2 {
		config.ClientAuth, config.ClientCAs = tls.RequireAndVerifyClientCert, x509.NewCertPool()
		if !config.ClientCAs.AppendCertsFromPEM(contents[2]) {
			return nil, errors.New("the file of client authorities holds no PEM certificate")
		}
	}
	return config, nil
}

// TLS returns a server's settings, which follow the files, or nil if TLS is off.
func (p *Policy) TLS() *tls.Config {
	if p.tls == nil {
		return nil
	}
	return &tls.Config{GetConfigForClient: func(*tls.ClientHelloInfo) (*tls.Config, error) { return p.tls.Load(), nil }}
}
