// Package server is the monro daemon, for programs that run it in their own process.
package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"go.uber.org/zap"
	"google.golang.org/grpc"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/access"
	"github.com/monro/monro/server/internal/cluster"
	"github.com/monro/monro/server/internal/intake"
	"github.com/monro/monro/server/internal/metrics"
	"github.com/monro/monro/server/internal/store"
	"github.com/monro/monro/server/internal/unmatched"
)

// DefaultShards is the number of shards of a new store.
const DefaultShards = store.DefaultShards

// pollPeriod is how often the access files, the room for writes and the unmatched names are looked at.
const pollPeriod = 250 * time.Millisecond

// Config describes a daemon. Exactly one of DataDir, Ephemeral and Cluster.Postgres is set.
type Config struct {
	// DataDir holds the store, and is made if need be.
	DataDir string
	// Ephemeral keeps everything in memory, and loses it at exit.
	Ephemeral bool
	// Cluster keeps everything in PostgreSQL, with any other daemons that do.
	Cluster Cluster
	// Shards is fixed when a store is made. Default: what the store has, or [DefaultShards].
	Shards int
	// GRPCAddress and HTTPAddress are host:port. Default: a free port on loopback.
	GRPCAddress, HTTPAddress string
	// Logger is silent by default.
	Logger *zap.Logger
	// Access says who may connect and what they may do. Default: anybody on this machine, anything.
	Access Access
	// Limits bound what clients can make the daemon hold.
	Limits Limits
	// Salvage opens a damaged data directory or database read-only, and serves what can be read of it. It joins no cluster.
	Salvage bool
	// Declarations are created before the daemon serves. None resets or removes anything.
	Declarations []Declaration
	// InfluxOnlyNewer has the line protocol skip all points that are not newer than their estimator's last
	// or, if false, none. Default: it skips those at times that earlier requests have covered.
	InfluxOnlyNewer *bool
	// Subscriptions are to MQTT brokers, one for each.
	Subscriptions []Subscription
	// Webhook is told when a notice of health comes or goes.
	Webhook Webhook
	// Profiler, if set, serves /debug/pprof/ to admins whose tokens have no prefix.
	Profiler http.Handler

	// fs and pieceBytes are for tests that cut the power.
	fs         vfs.FS
	pieceBytes int
}

// A Server is a running daemon.
type Server struct {
	log         *zap.Logger
	metrics     *metrics.Metrics
	budget      *intake.Budget
	subscribers subscribers
	unmatched   unmatched.Sample
	grpc, http  net.Listener
	failed      chan error

	// undo holds the steps of Close, in the order in which they became needed.
	undo  []func() error
	close func() error
}

// Start returns once the daemon has recovered its data and is serving. It gives up if ctx
// ends first, but ctx has no hold on a daemon that has started.
func Start(ctx context.Context, config Config) (*Server, error) {
	switch {
	case config.Cluster.Postgres != "" && (config.Ephemeral || config.DataDir != ""),
		config.Cluster.Postgres == "" && config.Ephemeral == (config.DataDir != ""):
		return nil, errors.New("want one of a data directory, ephemeral storage and a database")
	case config.Salvage && config.Ephemeral:
		return nil, errors.New("only a data directory can be salvaged, or a database")
	case config.Shards < 0 || config.Shards > store.MaxShards:
		return nil, fmt.Errorf("shards is %d; want 1 to %d", config.Shards, store.MaxShards)
	}
	if err := cmp.Or(config.Limits.check(), config.Cluster.check(), config.Webhook.check()); err != nil {
		return nil, err
	}
	config.Limits = config.Limits.withDefaults()
	s := &Server{log: cmp.Or(config.Logger, zap.NewNop()), metrics: metrics.New(), budget: intake.NewBudget(config.Limits.RequestMemory), failed: make(chan error, 1)}
	s.close = sync.OnceValue(func() (err error) {
		for _, step := range slices.Backward(s.undo) {
			err = errors.Join(err, step())
		}
		return err
	})
	if err := s.start(ctx, config); err != nil {
		return nil, errors.Join(err, s.close())
	}
	return s, nil
}

// start takes the ports first, so that a taken one is reported before a long recovery.
func (s *Server) start(ctx context.Context, config Config) (err error) {
	policy, err := access.Load(access.Config(config.Access))
	if err != nil {
		return err
	}
	if s.subscribers, err = newSubscribers(config); err != nil {
		return err
	}
	s.poll(func() { policy.Refresh(s.log) })
	if s.grpc, err = s.listen("gRPC", "--listen", config.GRPCAddress, config); err != nil {
		return err
	}
	if s.http, err = s.listen("HTTP", "--http", config.HTTPAddress, config); err != nil {
		return err
	}
	front := newFront(policy, config, s.log)
	s.undo = append(s.undo, front.server.Close)
	go s.serve("HTTP", func() error { return front.serve(s.http) })

	began := time.Now()
	var node *cluster.Node
	if config.Cluster.Postgres != "" && !config.Salvage {
		if node, err = s.newNode(ctx, config); err != nil {
			return err
		}
	}
	live, service, err := s.open(ctx, config, node)
	if err != nil {
		return err
	}
	s.metrics.Recovered(live, service.Writable, time.Since(began))
	if err := declare(ctx, service, config.Declarations); err != nil {
		return err
	}
	var sources monrov1.SourceServiceServer = s.ownSources(live)
	if node != nil {
		sources = node.Sources()
	}
	api, err := s.newAPI(service, sources, policy, config)
	if err != nil {
		return err
	}
	s.undo = append(s.undo, func() error {
		live.EndService() // a slow drain is no sensor's silence
		return api.stop(front)
	})
	if node != nil {
		// The shards go first, so that the calls under way, and any that still come, are forwarded.
		s.undo = append(s.undo, func() error {
			ctx, cancel := context.WithTimeout(context.Background(), handoverTimeout)
			defer cancel()
			node.Leave(ctx)
			return nil
		})
	}
	if err := s.startAlerts(live, config); err != nil {
		return err
	}
	s.startSubscribers(live, service, node, config)
	s.poll(api.reportHealth)
	go s.serve("gRPC", func() error { return api.outer.Serve(s.grpc) })
	go s.serve("the gateway", func() error { return api.inner.Serve(api.pipe) })
	front.api.Store(api)
	s.log.Info("serving", zap.String("grpc", s.GRPCAddress()), zap.String("http", s.HTTPAddress()),
		zap.Bool("durable", !config.Ephemeral), zap.Bool("tls", policy.TLS() != nil), zap.Bool("tokens", config.Access.TokenFile != ""),
		zap.Int64("max_memory", config.Limits.Memory), zap.Int("estimators", live.Count()), zap.Duration("recovery", time.Since(began)))
	return nil
}

// poll calls look periodically, until the daemon is closed.
func (s *Server) poll(look func()) {
	stop := make(chan struct{})
	s.undo = append(s.undo, func() error {
		stop <- struct{}{}
		return nil
	})
	go func() {
		for ticks := time.Tick(pollPeriod); ; {
			select {
			case <-ticks:
				look()
			case <-stop:
				return
			}
		}
	}()
}

func (s *Server) listen(protocol, flag, address string, config Config) (net.Listener, error) {
	listener, err := s.bind(protocol, flag, address, access.Config(config.Access).CheckExposure)
	if err != nil {
		return nil, err
	}
	return intake.LimitConnections(listener, config.Limits.Connections), nil
}

func (s *Server) bind(protocol, flag, address string, check func(net.IP) error) (*net.TCPListener, error) {
	if _, _, err := net.SplitHostPort(address); err != nil && address != "" {
		return nil, fmt.Errorf("cannot serve %s on %q: want HOST:PORT, such as 127.0.0.1:7000", protocol, address)
	}
	var listener *net.TCPListener
	resolved, err := net.ResolveTCPAddr("tcp", cmp.Or(address, "127.0.0.1:0"))
	if err == nil {
		err = check(resolved.IP)
	}
	if err == nil {
		listener, err = net.ListenTCP("tcp", resolved)
	}
	if errors.Is(err, syscall.EADDRINUSE) {
		return nil, fmt.Errorf("cannot serve %s on %s: the port is in use; stop what is using it, perhaps another monro, or choose another with %s", protocol, address, flag)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot serve %s on %s: %w", protocol, address, err)
	}
	s.undo = append(s.undo, func() error {
		_ = listener.Close() // its server has closed it already, if it got that far
		return nil
	})
	return listener, nil
}

func (s *Server) serve(what string, serve func() error) {
	if err := serve(); err != nil && !errors.Is(err, http.ErrServerClosed) && !errors.Is(err, grpc.ErrServerStopped) {
		s.fail(fmt.Errorf("cannot go on serving %s: %w", what, err))
	}
}

func (s *Server) fail(err error) {
	select {
	case s.failed <- err:
	default: // the first failure is enough
	}
}

// GRPCAddress is where the daemon serves gRPC.
func (s *Server) GRPCAddress() string { return s.grpc.Addr().String() }

// HTTPAddress is where the daemon serves HTTP.
func (s *Server) HTTPAddress() string { return s.http.Addr().String() }

// Failed yields an error if the daemon can no longer serve. Close it then.
func (s *Server) Failed() <-chan error { return s.failed }

// Close answers the calls under way, checkpoints every estimator and closes the store.
func (s *Server) Close() error { return s.close() }
