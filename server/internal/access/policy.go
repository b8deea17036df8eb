package access

import (
	"crypto/sha256"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"strings"

	"go.uber.org/zap"

	"github.com/monro/monro/server/internal/fault"
)

// Config is server.Access, which describes its fields.
type Config struct {
	CertFile, KeyFile    string
	ClientCAFile         string
	TokenFile            string
	AllowedHosts         []string
	AllowUnauthenticated bool
	AllowPlaintextTokens bool
}

// CheckExposure refuses an address that others can reach, unless that is safe or was asked for.
func (c Config) CheckExposure(ip net.IP) error {
	switch {
	case ip.IsLoopback():
	case c.TokenFile == "" && c.ClientCAFile == "" && !c.AllowUnauthenticated:
		return errors.New("anybody who can reach it could read and erase everything; give --tokens or --tls-client-ca, or else --allow-unauthenticated")
	case c.TokenFile != "" && c.CertFile == "" && !c.AllowPlaintextTokens:
		return errors.New("tokens would cross the network in the clear; give --tls-cert and --tls-key, or else --allow-plaintext-tokens")
	}
	return nil
}

// A Policy is a [Config] with its files loaded.
type Policy struct {
	tls    *source[tls.Config]
	tokens *source[tokens]
	hosts  []string
	// hadNone says that the last refresh found no tokens.
	hadNone bool
}

// Load reads the files.
func Load(c Config) (_ *Policy, err error) {
	p := &Policy{}
	for _, host := range c.AllowedHosts {
		if host == "" || strings.ContainsAny(host, "/*") {
			return nil, fmt.Errorf("--allow-host is %q; want a name such as monro.example.com", host)
		}
		p.hosts = append(p.hosts, hostName(host))
	}
	switch {
	case (c.CertFile == "") != (c.KeyFile == ""):
		return nil, errors.New("TLS needs both --tls-cert and --tls-key")
	case c.ClientCAFile != "" && c.CertFile == "":
		return nil, errors.New("--tls-client-ca needs --tls-cert and --tls-key too")
	case c.ClientCAFile != "":
		p.tls, err = load(parseTLS, c.CertFile, c.KeyFile, c.ClientCAFile)
	case c.CertFile != "":
		p.tls, err = load(parseTLS, c.CertFile, c.KeyFile)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot set up TLS: %w", err)
	}
	if c.TokenFile == "" {
		return p, nil
	}
	if p.tokens, err = load(parseTokens, c.TokenFile); err != nil {
		return nil, fmt.Errorf("cannot load the tokens: %w", err)
	} else if len(*p.tokens.Load()) == 0 && p.tokens.piped { // a file can be filled later
		return nil, fmt.Errorf("cannot load the tokens: %s has none; want lines of ROLE TOKEN [PREFIX]", c.TokenFile)
	}
	return p, nil
}

// Refresh looks at the files, and takes up what has changed. One goroutine calls it, periodically.
func (p *Policy) Refresh(log *zap.Logger) {
	p.tls.refresh(log)
	if p.tokens.refresh(log); p.tokens == nil {
		return
	}
	none := len(*p.tokens.Load()) == 0
	if none && !p.hadNone {
		log.Warn("the token file has no tokens, so every call is refused; add lines of ROLE TOKEN [PREFIX]", zap.Strings("files", p.tokens.paths))
	}
	p.hadNone = none
}

// Authenticate returns the rights that the value of an Authorization header has now,
// if they include the role. Without a token file everybody is an admin.
func (p *Policy) Authenticate(authorization string, role Role) (Grant, error) {
	if p.tokens == nil {
		return Grant{Role: Admin}, nil
	} else if role == Public {
		return Grant{}, nil
	}
	// "Token" is how Influx clients spell it.
	scheme, secret := cutWord(authorization)
	if secret == "" || !strings.EqualFold(scheme, "Bearer") && !strings.EqualFold(scheme, "Token") {
		return Grant{}, fault.Unauthenticated.Errorf(`the daemon needs a token, as "Authorization: Bearer TOKEN", and got none`)
	}
	grant, known := p.tokens.Load().find(sha256.Sum256([]byte(secret)))
	if !known {
		return Grant{}, fault.Unauthenticated.Errorf("the daemon does not know this token; it may have been revoked")
	}
	return grant, grant.Require(role)
}
