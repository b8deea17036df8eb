package mqtt

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/monro/monro/server/internal/mqtt/broker"
	"github.com/monro/monro/server/internal/mqtt/payload"
	"github.com/monro/monro/server/internal/mqtt/topics"
)

// Settings have the fields of the server's Subscription, which describes them.
type Settings struct {
	Broker                    string
	Topics                    []string
	User, PasswordFile        string
	CAFile, CertFile, KeyFile string
	ClientID, Version         string
	Include, Exclude          []string
	NoDefaultExcludes         bool
	Strings                   bool
	TimeFields                []string
	TimeZone                  string
	Publish                   string
	Source                    string
}

// A plan is settings that have been checked.
type plan struct {
	Settings
	address broker.Address
	// filters are what the broker is asked for. They may take more than Topics.
	filters []string
	decoder *payload.Decoder
}

func newPlan(settings Settings) (p *plan, err error) {
	p = &plan{Settings: settings}
	if p.address, err = broker.ParseAddress(p.Broker); err != nil {
		return nil, err
	}
	if len(p.Topics) == 0 {
		p.Topics = []string{topics.Rest}
	}
	p.Publish = strings.TrimSuffix(p.Publish, "/")
	if err := cmp.Or(p.checkTopics(), p.checkConnection()); err != nil {
		return nil, err
	}
	p.filters = topics.Disjoint(p.Topics)
	p.decoder, err = payload.NewDecoder(payload.Rules{Include: p.Include, Exclude: p.Exclude, NoDefaultExcludes: p.NoDefaultExcludes, Strings: p.Strings, TimeFields: p.TimeFields, TimeZone: p.TimeZone})
	return p, err
}

func (p *plan) checkTopics() error {
	if p.Publish != "" && (topics.Escape(p.Publish) != p.Publish || strings.HasPrefix(p.Publish, "$")) {
		return fmt.Errorf(`the prefix to publish under is %q; want plain text without wildcards, such as "monro"`, p.Publish)
	}
	for _, filter := range p.Topics {
		if err := topics.CheckFilter(filter); err != nil {
			return err
		} else if p.publishes(filter) {
			return fmt.Errorf("the topic %q is under the prefix to publish under, where nothing is counted; choose another prefix", filter)
		}
	}
	return nil
}

func (p *plan) checkConnection() error {
	switch version := broker.Version(p.Version); {
	case version != broker.Either && version != broker.Version5 && version != broker.Version311:
		return fmt.Errorf("the version of MQTT is %q; want %s or %s", version, broker.Version5, broker.Version311)
	case (p.CertFile == "") != (p.KeyFile == ""):
		return errors.New("a client certificate and its key go together; give both")
	case cmp.Or(p.CAFile, p.CertFile) != "" && !p.address.Secure():
		return fmt.Errorf("a certificate is given, but %s is not reached by TLS; want tls:// or wss://", p.address)
	case p.PasswordFile != "" && cmp.Or(p.User, p.address.User.Username()) == "":
		return errors.New("a password is given, but no user")
	}
	_, err := p.options()
	return err
}

// options reads the files afresh, so that a new password or certificate needs no restart.
func (p *plan) options() (options broker.Options, err error) {
	options = broker.Options{Address: p.address, Version: broker.Version(p.Version), Username: cmp.Or(p.User, p.address.User.Username()), MaxBytes: payload.MaxBytes}
	if options.Password, _ = p.address.User.Password(); p.PasswordFile != "" {
		text, err := os.ReadFile(p.PasswordFile)
		if err != nil {
			return options, fmt.Errorf("cannot read the broker's password: %w", err)
		}
		const byteOrderMark = "\ufeff"
		if options.Password = strings.TrimRight(strings.TrimPrefix(string(text), byteOrderMark), "\r\n"); options.Password == "" || strings.ContainsAny(options.Password, "\n\x00") {
			return options, fmt.Errorf("%s is empty, or is not one line of UTF-8; want the broker's password alone", p.PasswordFile)
		}
	}
	options.TLS, err = p.security()
	return options, err
}

func (p *plan) security() (*tls.Config, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if p.CAFile != "" {
		text, err := os.ReadFile(p.CAFile)
		if err != nil {
			return nil, fmt.Errorf("cannot read the broker's authority: %w", err)
		}
		if config.RootCAs = x509.NewCertPool(); !config.RootCAs.AppendCertsFromPEM(text) {
			return nil, fmt.Errorf("%s holds no PEM certificate", p.CAFile)
		}
	}
	if p.CertFile != "" {
		pair, err := tls.LoadX509KeyPair(p.CertFile, p.KeyFile)
		if err != nil {
			return nil, fmt.Errorf("cannot read the client certificate for the broker: %w", err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
}

func (p *plan) wants(topic string) bool {
	return slices.ContainsFunc(p.Topics, func(filter string) bool { return topics.Match(filter, topic) })
}

func (p *plan) publishes(topic string) bool {
	rest, ok := strings.CutPrefix(topic, p.Publish)
	return ok && p.Publish != "" && strings.HasPrefix(rest, "/")
}
