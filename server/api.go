package server

import (
	"context"
	"math"
	"net"
	"net/http"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/experimental"
	"google.golang.org/grpc/health"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/reflection"
	"google.golang.org/grpc/test/bufconn"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/access"
	"github.com/monro/monro/server/internal/gateway"
	"github.com/monro/monro/server/internal/guard"
	"github.com/monro/monro/server/internal/influx"
	"github.com/monro/monro/server/internal/intake"
	"github.com/monro/monro/server/internal/metrics"
	"github.com/monro/monro/server/internal/rpc"
)

const (
	maxResponseBytes = 64 << 20
	innerBufferBytes = 256 << 10
	readBufferBytes  = 128 << 10
	// streamWindowBytes is what a stream can make the daemon buffer unread. Left to itself, gRPC grows it to 16 MiB.
	streamWindowBytes, connectionWindowBytes = 256 << 10, 4 << 20
	maxMetadataBytes                         = 2 * maxHeaderBytes
	maxProbes                                = 256
	// Reads leave one part in sparedShare of the streams to writes, and watches as much of the rest to exports.
	sparedShare = 8
	// streamWorkers keep their grown stacks from call to call. Calls beyond them get goroutines as usual.
	streamWorkers = 64
	// drainTimeout is how long a client that has stopped reading can hold up a shutdown.
	drainTimeout = 5 * time.Second
	// A silent client is pinged after idlePing. Clients may ping as often as minClientPing.
	idlePing      = time.Minute
	minClientPing = 5 * time.Second
)

// api is the gRPC server, and the gateway that calls a twin of it over a connection in memory.
type api struct {
	outer, inner *guard.Server
	service      rpc.API
	sources      monrov1.SourceServiceServer
	// subscriptions are this daemon's own, even in a cluster.
	subscriptions func() []*monrov1.Subscription
	health        *health.Server
	pipe          *bufconn.Listener
	client        *grpc.ClientConn
	gateway       http.Handler
	influx        *influx.Handler
	metrics       *metrics.Metrics
	estimates     metrics.Estimates
}

func (s *Server) newAPI(service rpc.API, sources monrov1.SourceServiceServer, policy *access.Policy, config Config) (_ *api, err error) {
	limits, budget := config.Limits, s.budget
	a := &api{service: service, sources: sources, subscriptions: s.subscribers.report, metrics: s.metrics, health: health.NewServer(), pipe: bufconn.Listen(innerBufferBytes)}
	for _, name := range []string{monrov1.EstimatorService_ServiceDesc.ServiceName, monrov1.SourceService_ServiceDesc.ServiceName} {
		a.health.SetServingStatus(name, grpc_health_v1.HealthCheckResponse_SERVING)
	}
	a.reportHealth()

	guarded := guard.Server{
		Policy: policy, Replies: budget, Timeout: limits.ClientTimeout, Logger: s.log, OnCall: s.metrics.Called,
		Requests: intake.NewSlots(limits.Requests, "requests in flight", "--max-requests"),
		Streams:  intake.NewSlots(limits.Streams, "streams open", "--max-streams"),
		Probes:   intake.NewSlots(maxProbes, "health checks open", "the time between checks"),
	}
	guarded.Reads = guarded.Streams.Share(sparedShare, "watches, exports and other streams of reads open", "--max-streams")
	guarded.Watches = guarded.Reads.Share(sparedShare, "watches open", "--max-streams")
	var security credentials.TransportCredentials = signposted{insecure.NewCredentials()}
	if config := policy.TLS(); config != nil {
		security = credentials.NewTLS(config)
	}
	a.outer = a.newServer(guarded, budget, security, limits.streamWindow())
	// The gateway has charged for its requests, and a second charge could wait on the first.
	a.inner = a.newServer(guarded, intake.NewBudget(math.MaxInt64), insecure.NewCredentials(), streamWindowBytes)

	a.client, err = grpc.NewClient("passthrough:///gateway",
		grpc.WithContextDialer(func(ctx context.Context, _ string) (net.Conn, error) { return a.pipe.DialContext(ctx) }),
		grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithStaticStreamWindowSize(streamWindowBytes), grpc.WithStaticConnWindowSize(connectionWindowBytes),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(maxResponseBytes)),
	)
	if err != nil {
		return nil, err
	}
	client, bodies := monrov1.NewEstimatorServiceClient(a.client), gateway.Bodies{Budget: budget, Timeout: limits.ClientTimeout}
	a.influx = &influx.Handler{Client: client, Bodies: bodies, OnlyNewer: config.InfluxOnlyNewer, Logger: s.log}
	a.estimates = metrics.Estimates{Client: client, Budget: budget}
	a.gateway, err = gateway.New(a.client, bodies)
	return a, err
}

func (a *api) newServer(s guard.Server, budget *intake.Budget, security credentials.TransportCredentials, window int32) *guard.Server {
	s.Budget = budget
	s.Server = grpc.NewServer(
		grpc.Creds(security), guard.Codec,
		grpc.NumStreamWorkers(streamWorkers), grpc.ReadBufferSize(readBufferBytes), experimental.BufferPool(guard.Buffers),
		grpc.ConnectionTimeout(s.Timeout),
		grpc.MaxHeaderListSize(maxMetadataBytes),
		grpc.StaticStreamWindowSize(window), grpc.StaticConnWindowSize(connectionWindowBytes),
		grpc.KeepaliveParams(keepalive.ServerParameters{Time: idlePing}),
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: minClientPing, PermitWithoutStream: true}),
	)
	monrov1.RegisterEstimatorServiceServer(&s, a.service)
	monrov1.RegisterSourceServiceServer(&s, a.sources)
	grpc_health_v1.RegisterHealthServer(&s, a.health)
	reflection.Register(&s)
	return &s
}

// stop ends the streams and waits for the calls under way: HTTP's first, since they go through gRPC.
func (a *api) stop(f *front) error {
	ctx, cancel := context.WithTimeout(context.Background(), drainTimeout)
	defer cancel()
	a.health.Shutdown()
	f.api.Store(nil)
	a.service.Drain()
	_ = f.server.Shutdown(ctx) // what is still open at the time-out is cut off later
	for _, server := range []*guard.Server{a.outer, a.inner} {
		defer context.AfterFunc(ctx, server.Stop)()
		go server.StopWhenIdle(ctx)
		server.GracefulStop()
	}
	return a.client.Close()
}
