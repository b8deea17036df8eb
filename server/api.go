package server

import (
	"context"
	"net"
	"net/http"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/health"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/reflection"
	"google.golang.org/grpc/test/bufconn"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine"
	"github.com/monro/monro/server/internal/gateway"
	"github.com/monro/monro/server/internal/rpc"
)

const (
	maxRequestBytes  = 16 << 20
	maxResponseBytes = 64 << 20
	innerBufferBytes = 256 << 10
	// drainTimeout is how long a client that has stopped reading can hold up a shutdown.
	drainTimeout = 5 * time.Second
	// A silent client is pinged after idlePing. Clients may ping as often as minClientPing.
	idlePing      = time.Minute
	minClientPing = 5 * time.Second
)

// api is the gRPC server, and the gateway that calls it over a connection in memory.
type api struct {
	server  *grpc.Server
	service *rpc.Service
	health  *health.Server
	inner   *bufconn.Listener
	client  *grpc.ClientConn
	gateway http.Handler
}

func newAPI(live *engine.Engine) (_ *api, err error) {
	a := &api{service: rpc.New(live), health: health.NewServer(), inner: bufconn.Listen(innerBufferBytes)}
	a.server = grpc.NewServer(
		grpc.MaxRecvMsgSize(maxRequestBytes),
		grpc.KeepaliveParams(keepalive.ServerParameters{Time: idlePing}),
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: minClientPing, PermitWithoutStream: true}),
	)
	monrov1.RegisterEstimatorServiceServer(a.server, a.service)
	grpc_health_v1.RegisterHealthServer(a.server, a.health)
	reflection.Register(a.server)
	a.health.SetServingStatus(monrov1.EstimatorService_ServiceDesc.ServiceName, grpc_health_v1.HealthCheckResponse_SERVING)

	a.client, err = grpc.NewClient("passthrough:///gateway",
		grpc.WithContextDialer(func(ctx context.Context, _ string) (net.Conn, error) { return a.inner.DialContext(ctx) }),
		grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(maxResponseBytes)),
	)
	if err == nil {
		a.gateway, err = gateway.New(monrov1.NewEstimatorServiceClient(a.client))
	}
	return a, err
}

// stop ends the streams and waits for the calls under way: HTTP's first, since they go through gRPC.
func (a *api) stop(f *front) error {
	ctx, cancel := context.WithTimeout(context.Background(), drainTimeout)
	defer cancel()
	a.health.Shutdown()
	f.api.Store(nil)
	a.service.Drain()
	_ = f.server.Shutdown(ctx) // what is still open at the time-out is cut off later
	defer context.AfterFunc(ctx, a.server.Stop)()
	a.server.GracefulStop()
	return a.client.Close()
}
