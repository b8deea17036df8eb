package main

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/protojson"

	"github.com/monro/monro/internal/testing/brokertest"
	"github.com/monro/monro/internal/testing/daemontest"
	"github.com/monro/monro/internal/testing/pgtest"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

const (
	atticName   = "mqtt/tele/attic/SENSOR/AM2301/Temperature"
	kitchenName = "mqtt/zigbee2mqtt/Küche Süd/temperature"
	cellarName  = "mqtt/cellar/sensor/damp/state"
)

// A household has a Tasmota in the attic, a Zigbee sensor in the kitchen and an ESPHome in the cellar.
type household struct {
	broker *brokertest.Broker
	rng    *rand.Rand
	// sent has the count that each name should have, and damp all of the cellar's readings.
	sent map[string]uint64
	damp []float64
}

func (h *household) publish(topic string, count int, payload func() string, names ...string) {
	var payloads []string
	for range count {
		payloads = append(payloads, payload())
	}
	h.broker.Publish(topic, payloads...)
	for _, name := range names {
		h.sent[strings.TrimSuffix("mqtt/"+topic+"/"+name, "/")] += uint64(count)
	}
}

func (h *household) attic(count int, noise float64) {
	h.publish("tele/attic/SENSOR", count, func() string {
		return fmt.Sprintf(`{"Time":"2026-01-05T10:00:00","AM2301":{"Temperature":%.1f,"Humidity":%.1f},"TempUnit":"C"}`, 12+noise*h.rng.NormFloat64(), 60+h.rng.NormFloat64())
	}, "AM2301/Temperature", "AM2301/Humidity")
}

func (h *household) report(count int) {
	h.attic(count, 0.5)
	h.publish("zigbee2mqtt/Küche Süd", count, func() string {
		return fmt.Sprintf(`{"battery":97,"battery_low":false,"last_seen":1767607200000,"linkquality":%d,"temperature":%.2f,"update":{"installed_version":16,"state":"idle"}}`,
			100+h.rng.IntN(40), 21.5+0.2*h.rng.NormFloat64())
	}, "battery", "battery_low", "linkquality", "temperature")
	h.publish("cellar/sensor/damp/state", count, func() string {
		h.damp = append(h.damp, float64(7000+h.rng.IntN(1000))/100)
		return fmt.Sprint(h.damp[len(h.damp)-1])
	}, "")
	h.publish("cellar/switch/pump/state", 1, func() string { return "OFF" }, "")
	h.publish("stat/attic/POWER", 1, func() string { return "ON" }, "")
}

// introduce sends what the devices say about themselves, of which nothing counts.
func (h *household) introduce() {
	for topic, payload := range map[string]string{
		"tasmota/discovery/A4CF12/config":              `{"ip":"10.0.0.7","t":"attic","rl":[1,0,0,0],"ver":1}`,
		"tele/attic/LWT":                               "Online",
		"zigbee2mqtt/bridge/info":                      `{"permit_join":false,"network":{"channel":11}}`,
		"homeassistant/sensor/cellar/damp/config":      `{"name":"Damp","stat_t":"cellar/sensor/damp/state","exp_aft":900}`,
		"cellar/status":                                "online",
		"cellar/sensor/not_connected_to_a_probe/state": "nan",
	} {
		h.broker.Publish(topic, payload)
	}
}

func countsOf(t *testing.T, d *daemontest.Daemon) map[string]uint64 {
	counts := map[string]uint64{}
	output, _ := d.Command("list", "--json").Output() // a cluster may be between owners
	for line := range strings.Lines(string(output)) {
		e := &monrov1.Estimate{}
		if err := protojson.Unmarshal([]byte(line), e); err != nil {
			t.Fatal(err)
		}
		counts[e.GetName()] = e.GetCount()
	}
	return counts
}

func valueOf(e *monrov1.Estimate, label string) float64 {
	return e.GetComponents()[slices.IndexFunc(e.GetComponents(), func(c *monrov1.Component) bool { return c.GetLabel() == label })].GetValue()
}

func TestThreeKindsOfDeviceThroughAKillAndARestartOfTheBroker(t *testing.T) {
	t.Parallel()
	broker, hook := brokertest.Start(t), startHookReceiver(t)
	d := daemontest.Start(t, "--mqtt", broker.URL, "--webhook", hook.url)
	hook.await("it has subscribed", func() bool { return strings.Contains(mustRun(t, d, "subscriptions"), "receiving") })
	h := &household{broker: broker, rng: rand.New(rand.NewPCG(1, 0)), sent: map[string]uint64{}}
	h.introduce()
	h.report(150)
	d.Kill()
	h.report(100)
	broker.Stop()
	d.Restart()
	hook.await("the broker is missed", func() bool { return strings.Contains(mustRun(t, d, "subscriptions"), "cannot be reached") })
	warning, _ := d.Command("list", "mqtt/stat").CombinedOutput()
	wantMatches(t, string(warning), "cannot be reached", 1)
	broker.Restart()
	h.report(150)
	h.attic(80, 0)

	for _, alert := range []string{atticName + " stuck raised", cellarName + " silent raised"} {
		hook.await(alert, func() bool { return hook.received()[alert] == 1 })
	}
	for alert, times := range hook.received() {
		if times != 1 || !strings.HasSuffix(alert, " silent raised") && alert != atticName+" stuck raised" {
			t.Errorf("%s came %d times", alert, times)
		}
	}
	if got := countsOf(t, d); !maps.Equal(got, h.sent) {
		t.Errorf("the counts are\n%v; want\n%v", got, h.sent)
	}
	// The level is at least as good as the mean of ten readings, whose standard error is 0.063.
	if level := valueOf(estimateOf(t, d, kitchenName), "level"); math.Abs(level-21.5) > 3*0.063 {
		t.Errorf("the kitchen's level is %v; want 21.5", level)
	}
	// The rank of a median of 400 has a standard error of 0.025.
	if median := valueOf(estimateOf(t, d, cellarName), "0.5"); rankError(slices.Sorted(slices.Values(h.damp)), median, 0.5) > 3*0.025 {
		t.Errorf("the cellar's median is %v; want about 75", median)
	}
	wantMatches(t, mustRun(t, d, "list", "--notice", "stuck"), "^mqtt/", 1)
}

func TestASubscriptionOutlivesItsNode(t *testing.T) {
	t.Parallel()
	url, err := pgtest.ForTest(t).NewDatabase()
	if err != nil {
		t.Fatal(err)
	}
	broker, hook := brokertest.Start(t, "max_queued_messages 1000000"), startHookReceiver(t)
	flags := []string{"--mqtt", broker.URL, "--node-lease", "2s", "--shards", "8"}
	leader := daemontest.StartNode(t, url, flags...)
	hook.await("it has subscribed", func() bool { return strings.Contains(mustRun(t, leader, "subscriptions"), "receiving") })
	other, feed, sent := daemontest.StartNode(t, url, flags...), broker.NewFeed("t"), uint64(0)
	talk := func(what string, until func(counted uint64) bool) {
		hook.await(what, func() bool {
			const burst = 100
			if _, err := fmt.Fprint(feed, strings.Repeat("[1,2,3,4,5,6]\n", burst)); err != nil {
				t.Fatal(err)
			}
			sent += burst
			return until(countsOf(t, other)["mqtt/t/0"])
		})
	}
	talk("the first node counts", func(counted uint64) bool { return counted > 500 })
	talk("it is killed in mid-flow", func(uint64) bool { leader.Kill(); return true })
	beforeTheKill := sent
	talk("the other node counts", func(counted uint64) bool { return counted > beforeTheKill })
	feed.Finish()
	broker.Publish("t", "[1,2,3,4,5,6,7]")
	hook.await("the last message counts", func() bool { return countsOf(t, other)["mqtt/t/6"] == 1 })
	broker.Publish("u", "1")
	hook.await("a later one counts", func() bool { return countsOf(t, other)["mqtt/u"] == 1 })
	for field := range 6 {
		if got := estimateOf(t, other, fmt.Sprint("mqtt/t/", field)).GetCount(); got != sent+1 {
			t.Errorf("field %d has counted %d of %d", field, got, sent+1)
		}
	}
}

func TestTheGuideFromABrokerToAnAlert(t *testing.T) {
	t.Parallel()
	const page = "guides/alerts.md"
	broker, hook := brokertest.Start(t, daemontest.Examples(t, page, "conf")...), startHookReceiver(t)
	here, blocks := strings.NewReplacer("localhost:1883", "127.0.0.1:"+broker.Port, "https://hooks.example/monro", hook.url), daemontest.Examples(t, page, "sh")
	flags, isServe := strings.CutPrefix(here.Replace(blocks[0]), "monro serve --data ./data ")
	if lines := strings.Count(strings.Join(blocks, ""), "\n"); !isServe || lines >= 10 {
		t.Fatalf("the guide has %d lines, and starts with %s", lines, blocks[0])
	}
	d := daemontest.Start(t, strings.Fields(flags)...)
	hook.await("it has subscribed", func() bool { return strings.Contains(mustRun(t, d, "subscriptions"), "receiving") })
	runShell(t, d, here.Replace(blocks[1]), "awk", "mosquitto_pub")
	hook.await("both alerts have come", func() bool {
		return maps.Equal(hook.received(), map[string]int{atticName + " stuck raised": 1, atticName + " silent raised": 1})
	})
	expectShown(t, page, runShell(t, d, strings.Join(blocks[2:], "")))
}

func TestASubscriptionComesFromFlagsOrTheConfigurationFile(t *testing.T) {
	t.Parallel()
	broker, hook := brokertest.Start(t), startHookReceiver(t)
	var blocks []string
	for _, block := range daemontest.Examples(t, "mqtt.md", "yaml") {
		blocks = append(blocks, strings.ReplaceAll(block, "tcp://broker:1883", broker.URL))
	}
	d := daemontest.Start(t, "--config", daemontest.File(t, blocks[0]))
	hook.await("it has subscribed", func() bool { return strings.Contains(mustRun(t, d, "subscriptions"), "receiving") })
	broker.Publish("other/attic", "1")
	broker.Publish("zigbee2mqtt/hall", `{"linkquality":80,"temperature":20}`)
	hook.await("only the temperature counts", func() bool {
		return maps.Equal(countsOf(t, d), map[string]uint64{"mqtt/zigbee2mqtt/hall/temperature": 1})
	})

	output, _ := d.Command("serve", "--ephemeral", "--mqtt-topic", "tele/#").CombinedOutput()
	wantMatches(t, string(output), "--mqtt-topic, or its variable, goes with --mqtt URL", 1)
}
