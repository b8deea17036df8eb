package server_test

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/monro/monro/internal/testing/brokertest"
	"github.com/monro/monro/internal/testing/daemontest"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server"
)

// startFailing starts a daemon whose subscription must fail, with these words in its report and in its log.
func startFailing(t *testing.T, subscription server.Subscription, problem string) *daemon {
	t.Helper()
	core, logs := observer.New(zap.InfoLevel)
	d := start(t, server.Config{Ephemeral: true, Logger: zap.New(core), Subscriptions: []server.Subscription{subscription}})
	waitUntil(t, "the subscription fails", func() bool {
		return d.subscription().GetState() == monrov1.SubscriptionState_SUBSCRIPTION_STATE_FAILING
	})
	shown := fmt.Sprint(d.subscription(), logs.All())
	expectText(t, d.subscription().GetProblem(), problem)
	expectText(t, fmt.Sprint(logs.FilterLevelExact(zap.ErrorLevel).All()[0].ContextMap()), problem)
	if strings.Contains(shown, "s3cret") {
		t.Errorf("a password is shown: %s", shown)
	}
	return d
}

func TestABrokerThatIsAwayIsShownAndTriedAgain(t *testing.T) {
	t.Parallel()
	broker := brokertest.Start(t)
	broker.Stop()
	d := startFailing(t, server.Subscription{Broker: broker.URL}, "the broker cannot be reached")
	d.create("served/meanwhile", `{"mean": {}}`)
	_, health := d.http("GET /healthz", "")
	expectText(t, health, "ok, but")
	broker.Restart()
	d.awaitReceiving()
	broker.Publish("attic", "21")
	expect(t, "the counts", d.counts(broker, "end"), "attic=1")
	expect(t, "the problem", d.subscription().GetProblem(), "")
}

func TestARefusedPasswordIsShownAndItsFileIsReadAgain(t *testing.T) {
	eachMQTTVersion(t, func(t *testing.T, version string) {
		users := daemontest.File(t, "")
		must(t, exec.CommandContext(t.Context(), brokertest.Program(t, "mosquitto_passwd"), "-b", users, "monro", "s3cret word").Run())
		broker, password := brokertest.Start(t, "allow_anonymous false", "password_file "+users), daemontest.File(t, "s3cret\n")
		startFailing(t, server.Subscription{Broker: strings.Replace(broker.URL, "//", "//monro:s3cret@", 1), Version: version}, "refuses the user name or the password")
		d := startFailing(t, server.Subscription{Broker: broker.URL, Version: version, User: "monro", PasswordFile: password}, "refuses the user name or the password")
		must(t, os.WriteFile(password, []byte("\ufeffs3cret word\r\n"), 0o600))
		d.awaitReceiving()
	})
}

func TestABrokerIsReachedByTLSOrWebSocket(t *testing.T) {
	eachMQTTVersion(t, func(t *testing.T, version string) {
		authority, secure, socket := daemontest.NewAuthority(t), brokertest.FreePort(t), brokertest.FreePort(t)
		cert, key := authority.Issue()
		broker := brokertest.Start(t,
			"listener "+secure+" 127.0.0.1", "cafile "+authority.File, "certfile "+cert, "keyfile "+key, "require_certificate true",
			"listener "+socket+" 127.0.0.1", "protocol websockets", "socket_domain ipv4")
		secure, socket = "127.0.0.1:"+secure, "127.0.0.1:"+socket
		for _, subscription := range []server.Subscription{
			{Broker: "tls://" + secure, Version: version, CAFile: authority.File, CertFile: cert, KeyFile: key},
			{Broker: "ws://" + socket + "/mqtt", Version: version},
		} {
			d := subscribe(t, server.Config{Ephemeral: true}, subscription)
			broker.Publish("attic", "21")
			expect(t, "the counts", d.counts(broker, "end"), "attic=1")
		}
		startFailing(t, server.Subscription{Broker: "tls://" + secure, Version: version}, "give its authority with --mqtt-ca")
		startFailing(t, server.Subscription{Broker: "tls://" + secure, Version: version, CAFile: authority.File}, "--mqtt-client-cert")
		startFailing(t, server.Subscription{Broker: "tcp://" + secure, Version: version}, "whether it wants tls://")
		startFailing(t, server.Subscription{Broker: "tls://127.0.0.1:" + broker.Port, Version: version}, "whether it wants tcp://")
	})
}

func TestTheNewerVersionThatTheBrokerTakesIsSpoken(t *testing.T) {
	t.Parallel()
	relay := brokertest.Start(t).NewRelay()
	for _, want := range []string{"5", "3.1.1"} {
		expect(t, "the version", subscribe(t, server.Config{Ephemeral: true}, server.Subscription{Broker: relay.URL}).subscription().GetProtocol(), want)
		relay.Refuses5.Store(true)
	}
	startFailing(t, server.Subscription{Broker: relay.URL, Version: "5"}, "--mqtt-version")
}

func TestMistakesInASubscriptionStopTheStart(t *testing.T) {
	t.Parallel()
	const host, missing = "127.0.0.1:1", "/no/such/file"
	for want, subscriptions := range map[string][]server.Subscription{
		`here: the broker's URL has the scheme "http"`: {{Broker: "http://" + host, Source: "here"}},
		"URL is malformed":                  {{Broker: "tcp://user:s3cret@"}},
		"is not from 1 to 65535":            {{Broker: "127.0.0.1:99999"}},
		"give topics with --mqtt-topic":     {{Broker: host + "/tele/#"}},
		"is given twice":                    {{Broker: host}, {Broker: "mqtt://" + host + "/"}},
		`has the level "*"`:                 {{Broker: host, Topics: []string{"tele/*"}}},
		"want 5 or 3.1.1":                   {{Broker: host, Version: "4"}},
		"but no user":                       {{Broker: host, PasswordFile: missing}},
		"cannot read the broker's password": {{Broker: host, User: "u", PasswordFile: missing}},
		"want the broker's password alone":  {{Broker: host, User: "u", PasswordFile: daemontest.File(t, "u\ns3cret\n")}},
		"is not reached by TLS":             {{Broker: host, CAFile: missing}},
		"holds no PEM certificate":          {{Broker: "tls://" + host, CAFile: daemontest.File(t, "text")}},
		"give both":                         {{Broker: "tls://" + host, CertFile: missing}},
		"without wildcards":                 {{Broker: host, Publish: "out/#"}},
		"is under the prefix to publish":    {{Broker: host, Publish: "tele/", Topics: []string{"tele/#"}}},
		"Europe/Nowhere":                    {{Broker: host, TimeFields: []string{"Time"}, TimeZone: "Europe/Nowhere"}},
	} {
		s, err := server.Start(t.Context(), server.Config{Ephemeral: true, Subscriptions: subscriptions})
		if err == nil {
			must(t, s.Close())
		}
		if got := fmt.Sprint(err); !strings.Contains(got, want) || strings.Contains(got, "s3cret") {
			t.Errorf("%+v gave %v; want %s", subscriptions, err, want)
		}
	}
}
