package server

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"go.uber.org/zap"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/alert"
	"github.com/monro/monro/server/internal/cluster"
	"github.com/monro/monro/server/internal/engine"
	"github.com/monro/monro/server/internal/mqtt"
	"github.com/monro/monro/server/internal/rpc"
)

const (
	// subscribeWait is how long a start waits for its brokers, so that what is published once the daemon serves is not missed.
	subscribeWait = 2 * time.Second
	// failingAlertDelay outlasts the restart of a broker.
	failingAlertDelay = 30 * time.Second
)

// A Subscription says what to take from one MQTT broker. Only Broker must be set.
type Subscription struct {
	// Broker is a URL: tcp://HOST:PORT, or with tls, ws or wss.
	Broker string
	// Topics are MQTT's filters. Default: "#".
	Topics []string
	// The files are read at each attempt to connect.
	User, PasswordFile string
	// CAFile has the authority of the broker's certificate, and the others a client certificate. All are PEM.
	CAFile, CertFile, KeyFile string
	// ClientID names the session. Default: one of the store's own. Version is "5" or "3.1.1". Default: the newer that the broker takes.
	ClientID, Version string
	// Include and Exclude are patterns of names. NoDefaultExcludes counts what devices publish about themselves too.
	Include, Exclude  []string
	NoDefaultExcludes bool
	// Strings counts those in JSON that are numbers, ON or OFF.
	Strings bool
	// TimeFields are where a payload may have its time, and TimeZone is that of times that have none. Default: readings go by arrival.
	TimeFields []string
	TimeZone   string
	// Publish is the topic under which estimates are published. Default: none are.
	Publish string
	// Source begins any error about it: a file and a line, say.
	Source string
}

// subscribers are in order of broker.
type subscribers []*mqtt.Subscriber

func newSubscribers(config Config) (all subscribers, _ error) {
	for _, subscription := range config.Subscriptions {
		s, err := mqtt.New(mqtt.Settings(subscription), cmp.Or(config.Logger, zap.NewNop()))
		if err == nil && slices.ContainsFunc(all, func(other *mqtt.Subscriber) bool { return other.Broker() == s.Broker() }) {
			err = fmt.Errorf("the broker %s is given twice; give it once, with all its topics", s.Broker())
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", cmp.Or(subscription.Source, "a subscription"), err)
		}
		all = append(all, s)
	}
	slices.SortFunc(all, func(a, b *mqtt.Subscriber) int { return cmp.Compare(a.Report().GetBroker(), b.Report().GetBroker()) })
	return all, nil
}

// report is safe for concurrent use, from before the subscribers start.
func (all subscribers) report() (reports []*monrov1.Subscription) {
	for _, s := range all {
		reports = append(reports, s.Report())
	}
	return reports
}

// parts are those that this daemon runs, by their brokers' URLs.
func (all subscribers) parts() map[string]alert.Part {
	parts := map[string]alert.Part{}
	for _, report := range all.report() {
		switch state := report.GetState(); {
		case state == monrov1.SubscriptionState_SUBSCRIPTION_STATE_RECEIVING:
			parts[report.GetBroker()] = alert.Part{}
		case state != monrov1.SubscriptionState_SUBSCRIPTION_STATE_STANDBY:
			parts[report.GetBroker()] = alert.Part{
				Problem: fmt.Sprintf("The MQTT subscription gets nothing, so its sensors will seem silent. The cause: %s.", cmp.Or(report.GetProblem(), "the broker has yet to answer")),
				Unsure:  time.Since(report.GetStateTime().AsTime()) < failingAlertDelay,
			}
		}
	}
	return parts
}

func (s *Server) startSubscribers(live *engine.Engine, service rpc.API, node *cluster.Node, config Config) {
	if len(s.subscribers) == 0 {
		return
	}
	daemon := mqtt.Daemon{API: service, Notes: rpc.New(live).KeepNotes, Durable: !config.Ephemeral}
	if node != nil {
		daemon.Notes, daemon.Lease = node.KeepNotes, node.ClaimLease()
	}
	stopping, stop := context.WithCancel(context.Background())
	var running sync.WaitGroup
	s.undo = append(s.undo, func() error {
		stop()
		running.Wait()
		return nil
	})
	for _, subscriber := range s.subscribers {
		running.Go(func() { subscriber.Run(stopping, daemon) })
	}
	s.metrics.Subscribed(s.subscribers.report)
	soon, cancel := context.WithTimeout(stopping, subscribeWait)
	defer cancel()
	for _, subscriber := range s.subscribers {
		select {
		case <-subscriber.Started():
		case <-soon.Done():
		}
	}
}
