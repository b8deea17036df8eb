package broker

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/eclipse/paho.golang/packets"
	"github.com/eclipse/paho.golang/paho"
	"github.com/eclipse/paho.golang/paho/session/state"

	"github.com/monro/monro/server/internal/mqtt/topics"
)

const (
	// briefSession outlasts a restart of the broker, and leaves it no session that nobody will come back for.
	briefSession = 10 * time.Minute
	// retainedIfNew spares a session that is resumed the broker's retained messages.
	retainedIfNew = 1
)

var refusals5 = map[byte]error{
	packets.ConnackUnsupportedProtocolVersion: errVersion, packets.ConnackInvalidClientID: errClientID,
	packets.ConnackBadUsernameOrPassword: errCredentials, packets.ConnackNotAuthorized: errCredentials,
}

type client5 struct {
	paho    *paho.Client
	session *state.State
	retains bool
}

// unacknowledging leaves acknowledgements to the caller.
type unacknowledging struct{ *state.State }

func (unacknowledging) Ack(*packets.Publish) error { return nil }

func (c *Conn) connect5(ctx context.Context, options Options) error {
	own := &client5{session: state.NewInMemory()}
	own.paho = paho.NewClient(paho.ClientConfig{
		Conn: c.wire, Session: unacknowledging{own.session}, PacketTimeout: subscribeTimeout,
		OnPublishReceived: []func(paho.PublishReceived) (bool, error){func(received paho.PublishReceived) (bool, error) {
			p := received.Packet
			c.receive(Message{Topic: p.Topic, Payload: p.Payload, ID: p.PacketID, Duplicate: p.Duplicate(), Retained: p.Retain})
			return true, nil
		}},
		OnClientError:      func(err error) { c.end(explainLoss(err)) },
		OnServerDisconnect: func(d *paho.Disconnect) { c.end(explainDisconnect(d)) },
	})
	expiry := uint32(briefSession.Seconds())
	if options.Persistent {
		expiry = math.MaxUint32
	}
	answer, err := own.paho.Connect(ctx, &paho.Connect{
		ClientID: options.ClientID, KeepAlive: uint16(KeepAlive.Seconds()),
		Username: options.Username, UsernameFlag: options.Username != "", Password: []byte(options.Password), PasswordFlag: options.Password != "",
		Properties: &paho.ConnectProperties{SessionExpiryInterval: &expiry, ReceiveMaximum: new(uint16(Window)), RequestProblemInfo: true},
	})
	switch {
	case err == nil:
		c.client, c.Resumed, own.retains = own, answer.SessionPresent, answer.Properties == nil || answer.Properties.RetainAvailable
		return nil
	case answer == nil:
		return handshakeError{err}
	case refusals5[answer.ReasonCode] != nil:
		return refusals5[answer.ReasonCode]
	}
	return fmt.Errorf("the broker refuses the connection: %s", (&packets.Connack{ReasonCode: answer.ReasonCode}).Reason())
}

func explainDisconnect(d *paho.Disconnect) error {
	if d.ReasonCode == packets.DisconnectSessionTakenOver {
		return errTakenOver
	}
	return fmt.Errorf("the broker closed the connection: %s", (&packets.Disconnect{ReasonCode: d.ReasonCode}).Reason())
}

func (c *client5) subscribe(ctx context.Context, filters []string) ([]byte, error) {
	request := &paho.Subscribe{}
	for _, filter := range filters {
		request.Subscriptions = append(request.Subscriptions, paho.SubscribeOptions{Topic: filter, QoS: 1, RetainHandling: retainedIfNew, NoLocal: !topics.IsShared(filter)})
	}
	answer, err := c.paho.Subscribe(ctx, request)
	if answer == nil {
		return nil, err
	}
	return answer.Reasons, err
}

// unsubscribe takes a refusal for an answer: what the caller may not subscribe to, it cannot have.
func (c *client5) unsubscribe(ctx context.Context, filters []string) error {
	if answer, err := c.paho.Unsubscribe(ctx, &paho.Unsubscribe{Topics: filters}); answer == nil {
		return err
	}
	return nil
}

func (c *client5) publish(topic string, payload []byte) error {
	_, err := c.paho.Publish(context.Background(), &paho.Publish{Topic: topic, Payload: payload, Retain: c.retains})
	return err
}

func (c *client5) disconnect() {
	_ = c.paho.Disconnect(&paho.Disconnect{}) // the connection may have ended already
	_ = c.session.Close()                     // it is all in memory
}
