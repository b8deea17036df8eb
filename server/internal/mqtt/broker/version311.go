package broker

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/url"

	paho311 "github.com/eclipse/paho.mqtt.golang"
	"github.com/eclipse/paho.mqtt.golang/packets"
)

// level311 is the version as it is on the wire.
const level311 = 4

var refusals311 = map[byte]error{
	packets.ErrRefusedBadProtocolVersion: errVersion, packets.ErrRefusedIDRejected: errClientID,
	packets.ErrRefusedBadUsernameOrPassword: errCredentials, packets.ErrRefusedNotAuthorised: errCredentials,
}

type client311 struct{ paho paho311.Client }

func (c *Conn) connect311(options Options) error {
	settings := paho311.NewClientOptions().AddBroker(options.Address.String()).
		SetCustomOpenConnectionFn(func(*url.URL, paho311.ClientOptions) (net.Conn, error) { return c.wire, nil }).
		SetProtocolVersion(level311).SetClientID(options.ClientID).SetUsername(options.Username).SetPassword(options.Password).
		SetCleanSession(!options.Persistent).SetKeepAlive(KeepAlive).SetPingTimeout(KeepAlive).
		SetAutoReconnect(false).SetAutoAckDisabled(true).SetStore(noStore{}).
		SetLogger(slog.New(slog.DiscardHandler)). // by default it formats every line, and then drops it
		SetConnectionLostHandler(func(_ paho311.Client, err error) { c.end(explainLoss(err)) }).
		SetDefaultPublishHandler(func(_ paho311.Client, m paho311.Message) {
			c.receive(Message{Topic: m.Topic(), Payload: m.Payload(), ID: m.MessageID(), Duplicate: m.Duplicate(), Retained: m.Retained()})
		})
	own := client311{paho311.NewClient(settings)}
	answer := own.paho.Connect().(*paho311.ConnectToken)
	answer.Wait()
	switch code := answer.ReturnCode(); {
	case answer.Error() == nil:
		c.client, c.Resumed = own, answer.SessionPresent()
		return nil
	case refusals311[code] != nil:
		return refusals311[code]
	case code == packets.ErrRefusedServerUnavailable:
		return fmt.Errorf("the broker refuses the connection: %w", answer.Error())
	}
	return handshakeError{answer.Error()}
}

func await(ctx context.Context, token paho311.Token) error {
	select {
	case <-token.Done():
		return token.Error()
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (c client311) subscribe(ctx context.Context, filters []string) (codes []byte, _ error) {
	for _, filter := range filters {
		answer := c.paho.Subscribe(filter, 1, nil).(*paho311.SubscribeToken)
		if err := await(ctx, answer); err != nil {
			return nil, err
		}
		// Paho gives the one code under a name of its own if the filter is shared.
		for _, code := range answer.Result() {
			codes = append(codes, code)
		}
	}
	return codes, nil
}

func (c client311) unsubscribe(ctx context.Context, filters []string) error {
	return await(ctx, c.paho.Unsubscribe(filters...))
}

func (c client311) publish(topic string, payload []byte) error {
	return c.paho.Publish(topic, 0, true, payload).Error()
}

func (c client311) disconnect() { c.paho.Disconnect(uint(closeTimeout.Milliseconds())) }

// noStore keeps no packets: the broker has each message until it is acknowledged, and nothing is published above QoS 0.
type noStore struct{}

func (noStore) Open()                             {}
func (noStore) Put(string, packets.ControlPacket) {}
func (noStore) Get(string) packets.ControlPacket  { return nil }
func (noStore) All() []string                     { return nil }
func (noStore) Del(string)                        {}
func (noStore) Close()                            {}
func (noStore) Reset()                            {}
