package broker

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strconv"
	"strings"

	paho311 "github.com/eclipse/paho.mqtt.golang"
)

type transport struct {
	port              string
	secure, webSocket bool
}

var transports = map[string]transport{
	"tcp": {port: "1883"}, "mqtt": {port: "1883"},
	"tls": {port: "8883", secure: true}, "ssl": {port: "8883", secure: true}, "mqtts": {port: "8883", secure: true},
	"ws": {port: "80", webSocket: true}, "wss": {port: "443", secure: true, webSocket: true},
}

// An Address says where a broker is.
type Address struct {
	// User is nil unless the URL had one.
	User *url.Userinfo
	url  url.URL
}

// ParseAddress takes a URL, or a host with or without a port. Its errors leave out the text, which may have a password.
func ParseAddress(text string) (Address, error) {
	const want = "want one such as tcp://HOST:1883, or tls://HOST:8883"
	if !strings.Contains(text, "://") {
		text = "tcp://" + text
	}
	parsed, err := url.Parse(text)
	if err != nil || parsed.Hostname() == "" {
		return Address{}, errors.New("the broker's URL is malformed; " + want)
	}
	way, known := transports[parsed.Scheme]
	port, err := strconv.ParseUint(cmp.Or(parsed.Port(), way.port), 10, 16)
	switch {
	case !known:
		return Address{}, fmt.Errorf("the broker's URL has the scheme %q; want tcp, tls, ws or wss", parsed.Scheme)
	case err != nil || port == 0:
		return Address{}, errors.New("the port in the broker's URL is not from 1 to 65535; " + want)
	case !way.webSocket && (strings.Trim(parsed.Path, "/") != "" || strings.ContainsAny(text, "?#")):
		return Address{}, errors.New("the broker's URL goes on after its port; give topics with --mqtt-topic, and a password with --mqtt-password-file")
	}
	a := Address{User: parsed.User, url: *parsed}
	a.url.User, a.url.Host = nil, net.JoinHostPort(strings.ToLower(parsed.Hostname()), fmt.Sprint(port))
	return a, nil
}

// String is fit to show: it has no user, and no path, in which a WebSocket's secret may be.
func (a Address) String() string { return a.url.Scheme + "://" + a.url.Host }

// HostPort tells one broker from another.
func (a Address) HostPort() string { return a.url.Host }

// Secure reports whether the broker is reached by TLS.
func (a Address) Secure() bool { return transports[a.url.Scheme].secure }

func (a Address) dial(ctx context.Context, security *tls.Config) (net.Conn, error) {
	switch way := transports[a.url.Scheme]; {
	case way.webSocket:
		return paho311.NewWebsocket(a.url.String(), security, connectTimeout, nil, nil)
	case way.secure:
		return (&tls.Dialer{Config: security}).DialContext(ctx, "tcp", a.url.Host)
	}
	return (&net.Dialer{}).DialContext(ctx, "tcp", a.url.Host)
}
