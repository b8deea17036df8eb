// Package broker is one connection to an MQTT broker, by Eclipse Paho's client for version 5 or its client for 3.1.1.
// Messages come in order, and none is acknowledged until the caller says so. Connecting again is up to the caller too.
package broker

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"fmt"
	"sync"
	"time"
)

// A Version is one of MQTT's.
type Version string

// The versions. Either tries the newer first.
const (
	Either     Version = ""
	Version5   Version = "5"
	Version311 Version = "3.1.1"
)

const (
	// KeepAlive is the longest pause between packets. A connection that has died is given up within about twice that.
	KeepAlive = 30 * time.Second
	// Window is how many messages a broker of version 5 is asked to send ahead of their acknowledgements, at most. One of 3.1.1 chooses for itself.
	Window = 16384

	connectTimeout = 10 * time.Second
	// The answer to a subscription may come behind a whole window of messages.
	subscribeTimeout = time.Minute
	// firstRefusal is the lowest reason code that is not a success.
	firstRefusal = 0x80
)

// Options describe a connection.
type Options struct {
	Address Address
	// TLS may be nil, to trust the system's authorities.
	TLS                *tls.Config
	Version            Version
	ClientID           string
	Username, Password string
	// Persistent has the broker keep the session for ever. Otherwise it lasts for a short while, or in 3.1.1 not at all.
	Persistent bool
	// MaxBytes bounds a message, with its topic. It is at least 128 KiB.
	MaxBytes int
	// Deliver is called for one message at a time, from before Connect returns, and never after Close has. While it waits, little more is read.
	Deliver func(Message)
}

// A Message is one that the broker has sent.
type Message struct {
	Topic   string
	Payload []byte
	// ID is 0 at QoS 0. Otherwise the broker uses it for no other message until this one has been acknowledged.
	ID uint16
	// Duplicate says that the broker has tried to send it before. Retained says that it is an old one, sent because of a new subscription.
	Duplicate, Retained bool
	// TooLarge says that the payload was not read.
	TooLarge bool

	came *wire
}

// An Ack is what it takes to acknowledge a message.
type Ack struct {
	came *wire
	id   uint16
}

// Ack is for a message that has an ID.
func (m Message) Ack() Ack { return Ack{m.came, m.ID} }

// Acknowledge takes messages in the order in which they came. It passes over those of connections that have ended.
// It writes past Paho, whose manual acknowledgements go one at a time through several goroutines, or wait for a timer.
func Acknowledge(acks []Ack) {
	for len(acks) > 0 {
		came, packets := acks[0].came, make([]byte, 0, len(acks)*ackBytes)
		for ; len(acks) > 0 && acks[0].came == came; acks = acks[1:] {
			packets = binary.BigEndian.AppendUint16(append(packets, ackType, idBytes), acks[0].id)
		}
		came.Lock()
		_, _ = came.Write(packets) // a failure ends the connection
		came.Unlock()
	}
}

// A client is Paho's, for one version.
type client interface {
	// subscribe returns the broker's reason code for each filter.
	subscribe(ctx context.Context, filters []string) ([]byte, error)
	unsubscribe(ctx context.Context, filters []string) error
	publish(topic string, payload []byte) error
	disconnect()
}

// A Conn is safe for concurrent use.
type Conn struct {
	Version Version
	// Resumed says that the broker had kept the session.
	Resumed bool

	client client
	wire   *wire
	ended  context.Context
	end    context.CancelCauseFunc

	delivering sync.Mutex
	deliver    func(Message) // nil once closed
}

// Connect gives up when ctx ends, but ctx has no hold on a connection that has been made.
func Connect(ctx context.Context, options Options) (conn *Conn, err error) {
	if options.Version != Either {
		return connect(ctx, options)
	}
	// An older broker may say that it does not know the version, or just hang up. So may one that is restarting, but hardly
	// twice, and one that is slow says nothing. It would be a pity to mistake those, since 3.1.1 takes bursts less well.
	for _, options.Version = range []Version{Version5, Version5, Version311} {
		conn, err = connect(ctx, options)
		if _, hungUp := errors.AsType[handshakeError](err); !hungUp && !errors.Is(err, errVersion) {
			break
		}
	}
	return conn, err
}

func connect(ctx context.Context, options Options) (_ *Conn, err error) {
	ctx, cancel := context.WithTimeout(ctx, connectTimeout)
	defer cancel()
	raw, err := options.Address.dial(ctx, options.TLS)
	if err != nil {
		return nil, explainDial(err)
	}
	c := &Conn{Version: options.Version, wire: newWire(raw, options.MaxBytes, options.Version == Version5), deliver: options.Deliver}
	c.ended, c.end = context.WithCancelCause(context.Background())
	defer context.AfterFunc(ctx, func() { _ = c.wire.Close() })()
	if options.Version == Version5 {
		err = c.connect5(ctx, options)
	} else {
		err = c.connect311(options)
	}
	if err != nil {
		if c.shut(); ctx.Err() != nil {
			return nil, errNoAnswer
		}
		return nil, err
	}
	return c, nil
}

func (c *Conn) receive(m Message) {
	c.delivering.Lock()
	defer c.delivering.Unlock()
	if m.TooLarge, m.came = bytes.Equal(m.Payload, oversize), c.wire; c.deliver != nil {
		c.deliver(m)
	}
	c.wire.delivered()
}

// Context ends, with the cause, when the connection has.
func (c *Conn) Context() context.Context { return c.ended }

// Subscribe asks for QoS 1. It returns the filters that the broker has refused.
func (c *Conn) Subscribe(ctx context.Context, filters []string) (refused []string, _ error) {
	ctx, cancel := context.WithTimeout(ctx, subscribeTimeout)
	defer cancel()
	codes, err := c.client.subscribe(ctx, filters)
	if len(codes) != len(filters) {
		return nil, fmt.Errorf("the broker did not answer the subscription: %w", errors.Join(err, context.Cause(c.ended)))
	}
	for i, code := range codes {
		if code >= firstRefusal {
			refused = append(refused, filters[i])
		}
	}
	return refused, nil
}

// Unsubscribe takes filters out of the session, if they are in it.
func (c *Conn) Unsubscribe(ctx context.Context, filters []string) error {
	ctx, cancel := context.WithTimeout(ctx, subscribeTimeout)
	defer cancel()
	if err := c.client.unsubscribe(ctx, filters); err != nil {
		return fmt.Errorf("the broker did not answer the end of a subscription: %w", err)
	}
	return nil
}

// Publish sends a message at QoS 0, to be retained if the broker can.
func (c *Conn) Publish(topic string, payload []byte) error { return c.client.publish(topic, payload) }

// Close sends the acknowledgements that have been given, and leaves the session with the broker.
func (c *Conn) Close() {
	c.client.disconnect()
	c.shut()
}

func (c *Conn) shut() {
	_ = c.wire.Close() // what did not get through will be sent again
	c.end(nil)
	c.delivering.Lock()
	defer c.delivering.Unlock()
	c.deliver = nil
}
