// Package monro is the Go client of the monro daemon.
//
// A [Client] manages estimators and reads their estimates. A [Writer] streams
// observations to them. Both retry through lost connections and daemon
// restarts, in such a way that nothing is counted twice.
//
// Specs and estimates are the API's own messages, from package
// [github.com/monro/monro/proto/monro/v1].
package monro

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/keepalive"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// DefaultAddress is where the daemon listens for gRPC unless told otherwise.
const DefaultAddress = "127.0.0.1:1951"

const (
	defaultRetryLimit = 10 * time.Minute
	// maxRetryLimit leaves the last resend time to arrive while the daemon still knows its writer.
	maxRetryLimit   = monrov1.RetryPeriod - 10*time.Minute
	maxReceiveBytes = 64 << 20
	connectTimeout  = 5 * time.Second
	// A connection that has been silent for pingInterval is pinged, and dropped
	// after pingTimeout, so that a daemon whose host has vanished is noticed.
	pingInterval = 15 * time.Second
	pingTimeout  = 15 * time.Second
)

// A Client is a connection to a daemon, or to the nodes of a cluster. It is safe for concurrent use.
type Client struct {
	address    string
	retryLimit time.Duration
	secure     bool
	router     *router
	service    monrov1.EstimatorServiceClient
	sources    monrov1.SourceServiceClient

	// life ends with Close, and takes calls, watches and writers with it.
	life context.Context
	end  context.CancelCauseFunc
	// reached tells a daemon that is restarting from an address that was never right.
	reached    atomic.Bool
	sequencers sequencerPool
	closing    sync.Once
}

// An Option changes how [Connect] sets up a client.
type Option func(*settings)

type settings struct {
	retryLimit time.Duration
	dial       []grpc.DialOption
	security
}

// WithRetryLimit sets how long calls, watches and writers keep trying while the
// daemon does not answer. The default is 10 minutes, and the most is 50.
func WithRetryLimit(limit time.Duration) Option {
	return func(s *settings) { s.retryLimit = limit }
}

// WithDialOptions passes options to gRPC, where they override the client's own.
func WithDialOptions(options ...grpc.DialOption) Option {
	return func(s *settings) { s.dial = append(s.dial, options...) }
}

// Connect returns a client of the daemon at a gRPC target, usually "host:port".
// For a cluster, give those of several nodes with commas between: the client then
// sends each name to its owner, and turns to another node when one fails.
//
// It does no I/O: a wrong address shows in the first call, as [ErrUnreachable].
func Connect(address string, options ...Option) (*Client, error) {
	s := settings{retryLimit: defaultRetryLimit, dial: []grpc.DialOption{
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(maxReceiveBytes)),
		// Looking for a service config in DNS can hold up the first call for seconds.
		grpc.WithDisableServiceConfig(),
		// Besides pinging, this makes the kernel drop a connection whose data goes unanswered.
		grpc.WithKeepaliveParams(keepalive.ClientParameters{Time: pingInterval, Timeout: pingTimeout}),
		grpc.WithConnectParams(grpc.ConnectParams{
			Backoff:           backoff.Config{BaseDelay: firstPause, Multiplier: 1.6, Jitter: 0.2, MaxDelay: longestPause},
			MinConnectTimeout: connectTimeout,
		}),
	}}
	for _, option := range options {
		option(&s)
	}
	if s.retryLimit <= 0 || s.retryLimit > maxRetryLimit {
		return nil, fmt.Errorf("the retry limit is %v; want a time above 0 and at most %v", s.retryLimit, maxRetryLimit)
	}
	c := &Client{address: address, retryLimit: s.retryLimit, secure: s.tls != nil}
	var err error
	if c.router, err = newRouter(strings.Split(address, ","), s, func() { c.reached.Store(true) }); err != nil {
		return nil, err
	}
	c.service, c.sources = monrov1.NewEstimatorServiceClient(c.router.conn()), monrov1.NewSourceServiceClient(c.router.conn())
	c.life, c.end = context.WithCancelCause(context.Background())
	return c, nil
}

func (s settings) connect(address string) (*grpc.ClientConn, error) {
	switch {
	case address == "":
		return nil, errors.New("the address is empty; want host:port, such as " + DefaultAddress)
	case strings.HasPrefix(address, "http://"), strings.HasPrefix(address, "https://"):
		return nil, fmt.Errorf("the address %q is a URL; want the host:port of the daemon's gRPC listener, such as %s", address, DefaultAddress)
	case !strings.Contains(address, ":"):
		return nil, fmt.Errorf("the address %q lacks a host or a port; want host:port, such as %s", address, DefaultAddress)
	}
	security, err := s.dialOptions(address)
	if err != nil {
		return nil, err
	}
	conn, err := grpc.NewClient(address, append(security, s.dial...)...)
	if err != nil {
		return nil, fmt.Errorf("address %q: %w", address, err)
	}
	return conn, nil
}

// Close ends the connection, and with it every call, watch and writer. Close
// writers first, so that they deliver what they hold.
func (c *Client) Close() (err error) {
	c.closing.Do(func() {
		c.release(c.life, c.sequencers.drain()...)
		c.end(ErrClosed)
		err = c.router.close()
	})
	return err
}
