package server_test

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/monro/monro/internal/testing/brokertest"
	"github.com/monro/monro/internal/testing/pgtest"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server"
)

var mqttCuts = flag.Int("mqtt-cuts", 25, "how many times the power is cut under a subscription")

// A chatter sends messages that span the shards, and that are often the same as the one before.
type chatter struct {
	*brokertest.Feed
	t         *testing.T
	rng       *rand.Rand
	sent, sum int
}

const chatterFields = 12

func newChatter(t *testing.T, broker *brokertest.Broker) *chatter {
	return &chatter{Feed: broker.NewFeed("c"), t: t, rng: rand.New(rand.NewPCG(1, 0))}
}

func meansOfMQTT(t *testing.T) []server.Declaration {
	return []server.Declaration{{Template: &monrov1.CreateTemplateRequest{Pattern: "mqtt/**", Spec: parseSpec(t, `{"mean": {}}`)}}}
}

func (c *chatter) talkUntil(done func() bool) {
	waitUntil(c.t, "the talking is done", func() bool {
		for range 1 + c.rng.IntN(30) {
			value := c.rng.IntN(2)
			_, err := fmt.Fprintf(c, "[%d%s]\n", value, strings.Repeat(fmt.Sprint(",", value), chatterFields-1))
			must(c.t, err)
			c.sent, c.sum = c.sent+1, c.sum+value
			time.Sleep(time.Duration(c.rng.IntN(2)) * 100 * time.Microsecond)
		}
		return done()
	})
}

func (c *chatter) expectEachCountedOnce(d *daemon, broker *brokertest.Broker) {
	c.Finish()
	d.counts(broker, "end")
	for field := range chatterFields {
		e := d.estimate(fmt.Sprint("mqtt/c/", field))
		if sum := math.Round(e.GetComponents()[0].GetValue() * float64(e.GetCount())); int(e.GetCount()) != c.sent || int(sum) != c.sum {
			c.t.Errorf("%s has %d readings that add up to %v; want %d and %d", e.GetName(), e.GetCount(), sum, c.sent, c.sum)
		}
	}
}

// No acknowledgement gets through once the power has gone, and the disk keeps only some of what was not synced.
func TestEachMessageCountsOnceThroughCutsOfThePower(t *testing.T) {
	eachMQTTVersion(t, func(t *testing.T, version string) {
		broker, rng := brokertest.Start(t, "max_queued_messages 1000000"), rand.New(rand.NewPCG(2, 0))
		relay, memory := broker.NewRelay(), vfs.NewCrashableMem()
		config := server.Config{DataDir: "data", Shards: crashShards, Limits: server.Limits{DiskReserve: crashReserve}, Declarations: meansOfMQTT(t)}
		subscription := server.Subscription{Broker: relay.URL, Version: version}
		must(t, subscribe(t, config.OnDisk(memory, crashPieceBytes), subscription).Close())
		c, redelivered := newChatter(t, broker), uint64(0)
		// Each life is a test of its own, whose end frees its disk.
		life := func(t *testing.T) {
			disk := newCrashDisk(memory, rng)
			relay.Mute(disk.dead.Load)
			d := subscribe(t, config.OnDisk(disk.fs(), crashPieceBytes), subscription)
			disk.cutPowerAfter(rng.IntN(20))
			c.talkUntil(disk.dead.Load)
			redelivered += d.tally("redelivered").GetCount()
			memory = disk.cutPower()
			must(t, d.Close())
			relay.Cut()
		}
		for cuts := 0; cuts < *mqttCuts && t.Run("life", life); cuts++ {
			continue
		}
		relay.Mute(func() bool { return false })
		c.expectEachCountedOnce(subscribe(t, config.OnDisk(memory, crashPieceBytes), subscription), broker)
		if redelivered == 0 {
			t.Error("no cut came between a commit and its acknowledgement")
		}
	})
}

type fillingDisk struct {
	vfs.FS
	full atomic.Bool
}

func (f *fillingDisk) GetDiskUsage(string) (vfs.DiskUsage, error) {
	if f.full.Load() {
		return vfs.DiskUsage{TotalBytes: 1 << 40}, nil
	}
	return vfs.DiskUsage{TotalBytes: 1 << 40, AvailBytes: 1 << 39}, nil
}

func TestMessagesWaitWhileTheDiskIsFull(t *testing.T) {
	t.Parallel()
	broker, disk := brokertest.Start(t, "max_queued_messages 1000000"), &fillingDisk{FS: vfs.NewMem()}
	d := subscribe(t, server.Config{DataDir: "data", Declarations: meansOfMQTT(t)}.OnDisk(disk, 0), server.Subscription{Broker: broker.URL})
	c := newChatter(t, broker)
	disk.full.Store(true)
	c.talkUntil(func() bool { return strings.Contains(d.subscription().GetProblem(), "the disk is nearly full") })
	disk.full.Store(false)
	c.expectEachCountedOnce(d, broker)
	expect(t, "the problem", d.subscription().GetProblem(), "")
}

func TestASubscriptionMovesBetweenTheNodesThatWereGivenIt(t *testing.T) {
	t.Parallel()
	broker := brokertest.Start(t, "max_queued_messages 1000000")
	url, err := pgtest.ForTest(t).NewDatabase()
	must(t, err)
	config := server.Config{Shards: 6, Cluster: server.Cluster{Postgres: url}, Declarations: meansOfMQTT(t)}
	// The first node has the shard of the inbox, and no subscription of its own.
	plain, subscription := start(t, config), server.Subscription{Broker: broker.URL}
	first := subscribe(t, config, subscription)
	c, talked := newChatter(t, broker), 0
	second := subscribe(t, config, subscription)
	leader := plain.subscription().GetNode()
	expect(t, "the node that runs it", any(leader), first.json("GET /v1/cluster", "").at("node"))
	for _, leaving := range []*daemon{first, plain} {
		c.talkUntil(func() bool { talked++; return talked%10 == 0 })
		left := make(chan error, 1)
		go func() { left <- leaving.Close() }()
		c.talkUntil(func() bool { return len(left) > 0 })
		must(t, <-left)
	}
	c.expectEachCountedOnce(second, broker)
}
