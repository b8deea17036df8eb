package mqtt

import (
	"cmp"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/mqtt/broker"
)

const (
	starting  = monrov1.SubscriptionState_SUBSCRIPTION_STATE_STARTING
	receiving = monrov1.SubscriptionState_SUBSCRIPTION_STATE_RECEIVING
	failing   = monrov1.SubscriptionState_SUBSCRIPTION_STATE_FAILING
	standby   = monrov1.SubscriptionState_SUBSCRIPTION_STATE_STANDBY

	maxShownBytes = 1024
)

// Where a subscription can have trouble.
const (
	inStorage = iota
	inConnection
	places
)

// A status is what a subscriber shows and logs. It is safe for concurrent use.
type status struct {
	log                   *zap.Logger
	messages, readings    *tallies
	published, atMostOnce atomic.Uint64
	// started is closed once the state is no longer starting.
	started chan struct{}

	mu                 sync.Mutex
	shown              *monrov1.Subscription
	standby, connected bool
	troubles           [places]error
	// refusal is why a connection that works brings less than it should.
	refusal error
	// logged has when each problem last was.
	logged map[string]time.Time
}

func newStatus(broker string, topics []string, log *zap.Logger) *status {
	log = log.Named("mqtt").With(zap.String("broker", broker))
	return &status{
		log: log, messages: newTallies("messages", messageOutcomes, log), readings: newTallies("readings", readingOutcomes, log), started: make(chan struct{}),
		shown: &monrov1.Subscription{Broker: broker, Topics: topics, State: starting, StateTime: timestamppb.Now()}, logged: map[string]time.Time{},
	}
}

// showable makes a broker's text fit for a message of the API.
func showable(text string) string {
	return strings.ToValidUTF8(text[:min(len(text), maxShownBytes)], "\ufffd")
}

// Started is closed when the first attempt has subscribed or failed, or has been left to another node.
func (s *status) Started() <-chan struct{} { return s.started }

// Report is how the subscription stands.
func (s *status) Report() *monrov1.Subscription {
	s.mu.Lock()
	report := proto.CloneOf(s.shown)
	s.mu.Unlock()
	report.Messages, report.Readings, report.Published, report.AtMostOnce = s.messages.report(), s.readings.report(), s.published.Load(), s.atMostOnce.Load()
	return report
}

func (s *status) change(edit func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	edit()
	state, problem := s.shown.GetState(), cmp.Or(s.troubles[:]...)
	switch {
	case s.standby:
		state, problem = standby, nil
	case problem != nil:
		state = failing
	case s.connected:
		state, problem = receiving, s.refusal
	case state != starting:
		return // it is as it was, until the next attempt says more
	}
	if state != s.shown.GetState() {
		if s.shown.GetState() == starting {
			close(s.started)
		}
		if s.shown.State, s.shown.StateTime = state, timestamppb.Now(); state == standby {
			s.log.Info("another node runs the subscription, and this one stands by")
		}
	}
	if s.shown.Problem = ""; problem != nil {
		s.shown.Problem = showable(problem.Error())
		s.warn(problem)
	}
}

// warn logs each problem at once, and then once in a while. Their texts differ in the addresses of connections, which come after a bracket or a colon.
func (s *status) warn(problem error) {
	gist := problem.Error()
	if end := strings.IndexAny(gist, "(:"); end > 0 {
		gist = gist[:end]
	}
	if time.Since(s.logged[gist]) >= lossPeriod {
		s.logged[gist] = time.Now()
		s.log.Error("the subscription is in trouble", zap.Error(problem))
	}
}

// setStandby is told of each attempt at the inbox, before which there is no connection.
func (s *status) setStandby(standby bool) {
	s.change(func() { s.standby, s.connected = standby, false })
}

// setTrouble takes nil for its end.
func (s *status) setTrouble(place int, err error) {
	if place == inStorage && err != nil {
		err = fmt.Errorf("the daemon cannot store messages, so they wait at the broker: %w", err)
	}
	s.change(func() { s.troubles[place], s.connected = err, s.connected && place != inConnection })
}

func (s *status) setConnected(clientID string, conn *broker.Conn, refusal error) {
	s.change(func() {
		s.connected, s.troubles[inConnection], s.refusal = true, nil, refusal
		s.shown.ClientId, s.shown.Protocol = clientID, string(conn.Version)
	})
}

func (s *status) noteAtMostOnce(topic string) {
	if s.atMostOnce.Add(1) == 1 {
		s.log.Warn(`readings come at QoS 0, which the broker may not keep while the daemon is away; have devices publish at QoS 1, or give Mosquitto "upgrade_outgoing_qos true"`,
			zap.String("example", showable(topic)))
	}
}

func (s *status) noteAnswer(response *monrov1.ObserveResponse) {
	if response.GetDuplicate() {
		return
	}
	s.readings.add(counted, int(response.GetAccepted()), "")
	// An answer lists only its first refusals. The rest are most likely as the last of those.
	last, unlisted := refused, int(response.GetRefused())
	for _, refusal := range response.GetRefusals() {
		example := refusal.GetName()
		switch refusal.GetReason() {
		case monrov1.ErrorReason_ERROR_REASON_NOT_FOUND:
			last = unmatched
		case monrov1.ErrorReason_ERROR_REASON_NOT_NEWER:
			last = repeated
		default:
			if last = refused; !strings.Contains(refusal.GetMessage(), example) {
				example += ": " + refusal.GetMessage()
			} else {
				example = refusal.GetMessage()
			}
		}
		s.readings.add(last, int(refusal.GetCount()), example)
		unlisted -= int(refusal.GetCount())
	}
	s.readings.add(last, unlisted, "")
}
