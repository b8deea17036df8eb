package access

import (
	"fmt"
	"net"
	"os"
	"strings"
	"testing"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/monro/monro/internal/testing/daemontest"
)

const secret = "s3cret-0123456789"

// owner is from: printf 'owner s3cret-0123456789' | sha256sum
const owner = "b7f6750b3de0f2c5"

func TestABadTokenFileIsExplainedWithoutItsTokens(t *testing.T) {
	for content, want := range map[string]string{
		secret + " read":                       "line 1: want ROLE TOKEN",
		"public " + secret:                     "line 1: want ROLE TOKEN",
		"# comment\n\nread s3cret":             "line 3: want a token of at least 16",
		`read "` + secret + `"`:                "line 1: want a token",
		"read " + secret + " # for the lab":    "comments on lines of their own",
		"read " + secret + " lab/**":           "want a plain prefix",
		"read " + secret + "\nadmin " + secret: "line 2: the token is on line 1 too",
	} {
		_, err := Load(Config{TokenFile: daemontest.File(t, content)})
		if got := fmt.Sprint(err); !strings.Contains(got, want) || strings.Contains(got, "s3cret") {
			t.Errorf("%q gave %q; want %q, and no token", content, got, want)
		}
	}
}

func TestOnlyASettledAndSoundFileIsTakenUp(t *testing.T) {
	file := daemontest.File(t, "\ufeffread\t"+secret+"  room 1/\r\n")
	p, err := Load(Config{TokenFile: file})
	if err != nil {
		t.Fatal(err)
	}
	core, logged := observer.New(zap.ErrorLevel)
	for _, step := range []struct {
		content       string
		looks, errors int
		want          Grant
	}{
		{"", 1, 0, Grant{Read, "room 1/", owner}},
		{"admin " + secret, 1, 0, Grant{Read, "room 1/", owner}},
		{"write " + secret, 2, 0, Grant{Write, "", owner}},
		{secret, 5, 1, Grant{Write, "", owner}},
		{"", 2, 1, Grant{}},
	} {
		if err := os.WriteFile(file, []byte(step.content), 0o600); err != nil {
			t.Fatal(err)
		}
		for range step.looks {
			p.Refresh(zap.New(core))
		}
		if got, _ := p.Authenticate("bearer "+secret, Read); got != step.want || logged.Len() != step.errors {
			t.Errorf("after %+v: %+v, and %d errors logged", step, got, logged.Len())
		}
	}
}

func TestListeningBeyondLoopbackMustBeSafeOrAskedFor(t *testing.T) {
	for _, c := range []struct {
		config Config
		want   string
	}{
		{Config{}, "--allow-unauthenticated"},
		{Config{CertFile: "c", AllowPlaintextTokens: true}, "--allow-unauthenticated"},
		{Config{TokenFile: "t", AllowUnauthenticated: true}, "--allow-plaintext-tokens"},
		{Config{AllowUnauthenticated: true}, "<nil>"},
		{Config{TokenFile: "t", AllowPlaintextTokens: true}, "<nil>"},
		{Config{TokenFile: "t", CertFile: "c"}, "<nil>"},
		{Config{ClientCAFile: "a", CertFile: "c"}, "<nil>"},
	} {
		for _, ip := range []net.IP{nil, net.IPv4zero, net.IPv6unspecified, net.IPv4(192, 0, 2, 1)} {
			if err := c.config.CheckExposure(ip); !strings.Contains(fmt.Sprint(err), c.want) {
				t.Errorf("%+v on %v: %v, want %s", c.config, ip, err, c.want)
			}
		}
		if err := c.config.CheckExposure(net.IPv6loopback); err != nil {
			t.Errorf("%+v on loopback: %v", c.config, err)
		}
	}
}

func TestAnEmptiedTokenFileStartsAndLetsNobodyIn(t *testing.T) {
	p, err := Load(Config{TokenFile: daemontest.File(t, "")})
	if err != nil {
		t.Fatal(err)
	}
	core, logged := observer.New(zap.WarnLevel)
	for range 3 {
		p.Refresh(zap.New(core))
	}
	if _, err := p.Authenticate("Bearer "+secret, Read); err == nil || logged.FilterMessageSnippet("no tokens").Len() != 1 {
		t.Errorf("a token got %v, and the log has %v; want a refusal, and one warning", err, logged.All())
	}
}
