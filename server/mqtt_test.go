package server_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/monro/monro/internal/testing/brokertest"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server"
)

func eachMQTTVersion(t *testing.T, test func(t *testing.T, version string)) {
	t.Parallel()
	for _, version := range []string{"5", "3.1.1"} {
		t.Run(version, func(t *testing.T) {
			t.Parallel()
			test(t, version)
		})
	}
}

func (d *daemon) subscription() *monrov1.Subscription {
	d.t.Helper()
	listed, err := monrov1.NewSourceServiceClient(d.conn).ListSubscriptions(d.t.Context(), &monrov1.ListSubscriptionsRequest{})
	must(d.t, err)
	return listed.GetSubscriptions()[0]
}

// subscribe starts a daemon, and waits until it receives.
func subscribe(t *testing.T, config server.Config, subscription server.Subscription) *daemon {
	t.Helper()
	config.Subscriptions = []server.Subscription{subscription}
	d := start(t, config)
	d.awaitReceiving()
	return d
}

func (d *daemon) awaitReceiving() {
	d.t.Helper()
	waitUntil(d.t, "the subscription receives", func() bool {
		return d.subscription().GetState() == monrov1.SubscriptionState_SUBSCRIPTION_STATE_RECEIVING
	})
}

// tally is of messages or of readings, whose outcomes have different words.
func (d *daemon) tally(outcome string) *monrov1.Tally {
	d.t.Helper()
	s := d.subscription()
	for _, tally := range append(s.GetMessages(), s.GetReadings()...) {
		if tally.GetOutcome() == outcome {
			return tally
		}
	}
	d.t.Fatalf("there is no outcome %q", outcome)
	return nil
}

// counts lists each name under mqtt/ with its count, once all that the broker has taken so far has been counted.
func (d *daemon) counts(broker *brokertest.Broker, lastTopic string) string {
	d.t.Helper()
	// The rest of one last message's batch may still be on its way to other shards, but not once a second has come.
	for range 2 {
		broker.Publish(lastTopic, "1")
		waitUntil(d.t, "the last message counts", func() bool {
			_, err := d.rpc.DeleteEstimator(d.t.Context(), &monrov1.DeleteEstimatorRequest{Name: "mqtt/" + lastTopic})
			return err == nil
		})
	}
	listed, err := d.rpc.ListEstimates(d.t.Context(), &monrov1.ListEstimatesRequest{Prefix: "mqtt/"})
	must(d.t, err)
	var all []string
	for _, e := range listed.GetEstimates() {
		all = append(all, fmt.Sprint(strings.TrimPrefix(e.GetName(), "mqtt/"), "=", e.GetCount()))
	}
	return strings.Join(all, " ")
}

func TestWhatIsPublishedWhileTheDaemonIsDownCountsAndWhatIsRetainedDoesNot(t *testing.T) {
	eachMQTTVersion(t, func(t *testing.T, version string) {
		broker, retain := brokertest.Start(t), []string{"--retain"}
		config, subscription := server.Config{DataDir: t.TempDir()}, server.Subscription{Broker: broker.URL, Version: version}
		broker.PublishWith(retain, "dead", "20")
		d := subscribe(t, config, subscription)
		before := time.Now()
		broker.PublishWith(retain, "alive", "21")
		expect(t, "the counts", d.counts(broker, "end"), "alive=1")
		expect(t, "the retained message", d.tally("retained").GetExample(), "dead")
		arrival := d.estimate("mqtt/alive").GetObservationTime().AsTime()
		if arrival.Before(before) || arrival.After(time.Now()) {
			t.Errorf("the reading's time is %v; want that of its arrival", arrival)
		}
		must(t, d.Close())
		broker.PublishWith(retain, "alive", "22")
		expect(t, "the counts after a restart", subscribe(t, config, subscription).counts(broker, "end"), "alive=2")
	})
}

func TestARedeliveryCountsOnceThoughEveryMessageSaysTheSame(t *testing.T) {
	eachMQTTVersion(t, func(t *testing.T, version string) {
		broker := brokertest.Start(t)
		relay := broker.NewRelay()
		config, subscription := server.Config{DataDir: t.TempDir()}, server.Subscription{Broker: relay.URL, Version: version}
		d := subscribe(t, config, subscription)
		for round, interrupt := range []func(){
			relay.Cut,
			func() { must(t, d.Close()); d = subscribe(t, config, subscription) },
			func() { broker.Stop(); broker.Restart() },
		} {
			relay.Mute(func() bool { return true })
			before := d.tally("counted").GetCount()
			broker.Publish("door", "ON", "ON", "ON")
			waitUntil(t, "they count", func() bool { return d.tally("counted").GetCount() >= before+3 })
			relay.Mute(func() bool { return false })
			interrupt()
			broker.Publish("door", "ON")
			expect(t, "the counts", d.counts(broker, "end"), fmt.Sprint("door=", 4*(round+1)))
			if again := d.tally("redelivered").GetCount(); again < 3 {
				t.Errorf("%d messages came again; want 3 or more", again)
			}
		}
	})
}

func TestMessagesThatCannotCountAreReportedAndHoldUpNoOthers(t *testing.T) {
	eachMQTTVersion(t, func(t *testing.T, version string) {
		broker := brokertest.Start(t)
		config, subscription := server.Config{DataDir: t.TempDir()}, server.Subscription{Broker: broker.URL, Version: version}
		d := subscribe(t, config, subscription)
		d.create("mqtt/pair", `{"mean": {"width": 2}}`)
		broker.Publish("camera", `{"a": 1, "b": "`+strings.Repeat("x", 3<<20)+`"}`)
		broker.Publish("log", "rebooting")
		broker.Publish(strings.Repeat("long", 64), "1")
		broker.Publish("pair", "1")
		expect(t, "the counts", d.counts(broker, "end"), "pair=0")
		for outcome, example := range map[string]string{"too_large": "camera", "unreadable": "log", "bad_name": "longlong", "refused": `"mqtt/pair" is 2 values`} {
			expect(t, outcome, d.tally(outcome).GetCount(), 1)
			expectText(t, d.tally(outcome).GetExample(), example)
		}
		_, metrics := d.http("GET /metrics", "")
		expectText(t, metrics, `monro_mqtt_connected{broker="`+broker.URL+`"} 1`, `monro_mqtt_messages_total{broker="`+broker.URL+`",outcome="too_large"} 1`)
		must(t, d.Close())
		d = subscribe(t, config, subscription)
		d.counts(broker, "end")
		expect(t, "the number that were left unacknowledged", d.tally("too_large").GetCount()+d.tally("redelivered").GetCount(), 0)
	})
}

func TestOverlappingAndOutdatedTopicsCountNothingTwice(t *testing.T) {
	eachMQTTVersion(t, func(t *testing.T, version string) {
		broker, config := brokertest.Start(t, "allow_duplicate_messages true"), server.Config{DataDir: t.TempDir()}
		must(t, subscribe(t, config, server.Subscription{Broker: broker.URL, Version: version}).Close())
		d := subscribe(t, config, server.Subscription{Broker: broker.URL, Version: version, Topics: []string{"a/+/x", "a/b/+", "a/b/x"}})
		for _, topic := range []string{"a/b/x", "a/b/y", "a/c/x", "a/c/y", "other"} {
			broker.Publish(topic, "1")
		}
		expect(t, "the counts", d.counts(broker, "a/b/end"), "a/b/x=1 a/b/y=1 a/c/x=1")
	})
}

func TestATimeInThePayloadIsTheReadingsAndCountsOnce(t *testing.T) {
	t.Parallel()
	broker := brokertest.Start(t)
	d := subscribe(t, server.Config{Ephemeral: true}, server.Subscription{Broker: broker.URL, TimeFields: []string{"Time"}, TimeZone: "Europe/Berlin"})
	const first, second = `{"Time": "2025-07-01T12:00:00", "t": 20}`, `{"Time": "2025-07-01T12:05:00", "t": 20}`
	broker.Publish("attic", first, first, second)
	broker.Publish("attic", second)
	broker.Publish("unset", `{"Time": "1970-01-01T00:00:09", "t": 20}`)
	expect(t, "the counts", d.counts(broker, "end"), "attic/t=2 unset/t=1")
	expect(t, "the time", d.estimate("mqtt/attic/t").GetObservationTime().AsTime(), time.Date(2025, 7, 1, 10, 5, 0, 0, time.UTC))
	expect(t, "the repeats", d.tally("repeated").GetCount(), 2)
	expect(t, "the bad time", d.tally("bad_time").GetExample(), "unset")
}

func TestTheDefaultTemplateGivesWayToTheUsers(t *testing.T) {
	t.Parallel()
	broker := brokertest.Start(t)
	config, subscription := server.Config{DataDir: t.TempDir()}, server.Subscription{Broker: broker.URL}
	d := subscribe(t, config, subscription)
	broker.Publish("old", "1")
	d.counts(broker, "end")
	made := d.json("GET /v1/templates", "")
	if made.at("templates", 0, "pattern") != "mqtt/**" || made.at("templates", 0, "maxEstimators") != 20_000.0 || made.at("templates", 0, "replaceable") != true {
		t.Errorf("the templates are %v", made)
	}
	d.json("POST /v1/templates", `{"pattern": "mqtt/**", "spec": {"mean": {}}, "maxEstimators": 2}`)
	if status, text := d.http("POST /v1/templates", `{"pattern": "mqtt/**", "spec": {"mean": {}}, "replaceable": true}`); status != 409 {
		t.Errorf("a default took the place of the user's template: %d %s", status, text)
	}
	must(t, d.Close())
	d = subscribe(t, config, subscription)
	broker.Publish("new", "1")
	waitUntil(t, "it counts", func() bool { return d.tally("counted").GetCount() == 1 })
	broker.Publish("past/the/cap", "1")
	waitUntil(t, "it is refused", func() bool { return d.tally("refused").GetCount() == 1 })
	expectText(t, d.tally("refused").GetExample(), "mqtt/past/the/cap", "raise its cap")
	expect(t, "the kinds", d.estimate("mqtt/old").GetKind()+" "+d.estimate("mqtt/new").GetKind(), "sensor mean")

	everything := server.Declaration{Template: &monrov1.CreateTemplateRequest{Pattern: "**", Spec: parseSpec(t, `{"tracker": {}}`)}}
	d = subscribe(t, server.Config{Ephemeral: true, Declarations: []server.Declaration{everything}}, subscription)
	expect(t, "the number of templates, with one that takes everything", len(d.json("GET /v1/templates", "").at("templates").([]any)), 1)
}

func TestASwitchBecomesASensorWithHeldReadings(t *testing.T) {
	t.Parallel()
	broker := brokertest.Start(t)
	d := subscribe(t, server.Config{Ephemeral: true}, server.Subscription{Broker: broker.URL, Strings: true})
	d.json("POST /v1/templates", `{"pattern": "mqtt/plug/own", "spec": {"sensor": {}, "readings": {"min": 0}}}`)
	d.json("POST /v1/templates", `{"pattern": "mqtt/plug/open", "spec": {"sensor": {}}}`)
	broker.Publish("plug", `{"state": "ON", "open": false, "power": 3, "own": true}`)
	expect(t, "the counts", d.counts(broker, "end"), "plug/open=1 plug/own=1 plug/power=1 plug/state=1")
	for field, want := range map[string]bool{"state": true, "open": true, "power": false, "own": false} {
		e, err := d.rpc.GetEstimator(t.Context(), &monrov1.GetEstimatorRequest{Name: "mqtt/plug/" + field})
		must(t, err)
		expect(t, "whether "+field+" is held", e.GetSpec().GetReadings().GetHeld(), want)
	}
}

func TestWhatAFullQueueCostsIsReported(t *testing.T) {
	t.Parallel()
	broker := brokertest.Start(t, "max_queued_messages 50")
	config, subscription := server.Config{DataDir: t.TempDir()}, server.Subscription{Broker: broker.URL}
	must(t, subscribe(t, config, subscription).Close())
	broker.Publish("attic", strings.Fields(strings.Repeat("21 ", 80))...)
	d := subscribe(t, config, subscription)
	expect(t, "the counts", d.counts(broker, "end"), "attic=50")
	expect(t, "the number dropped", d.tally("dropped_by_broker").GetCount(), 30)
}

func TestEstimatesArePublishedAndFeedNoDaemon(t *testing.T) {
	eachMQTTVersion(t, func(t *testing.T, version string) {
		broker := brokertest.Start(t)
		other := subscribe(t, server.Config{Ephemeral: true}, server.Subscription{Broker: broker.URL})
		d := subscribe(t, server.Config{Ephemeral: true}, server.Subscription{Broker: broker.URL, Version: version, Publish: "out"})
		d.create("c#/a+b", `{"mean": {}}`)
		broker.Publish("attic", "21.5")
		read := func(topic string) (estimate object) {
			text, err := broker.Client("mosquitto_sub", "--topic", topic, "-C", "1", "-W", "60").Output()
			must(t, err)
			must(t, json.Unmarshal(text, &estimate))
			return estimate
		}
		estimate := read("out/mqtt/attic")
		expect(t, "the level", estimate.at("components", 0, "value"), 21.5)
		expect(t, "the notice", estimate.at("notices", 0, "code"), "warming_up")
		expect(t, "the name", read("out/c%23/a%2Bb").at("name"), "c#/a+b")
		expect(t, "another daemon's counts", other.counts(broker, "end"), "attic=1")
		broker.Publish("out/number", "1")
		expect(t, "the counts", d.counts(broker, "last"), "attic=1 end=2")
	})
}
