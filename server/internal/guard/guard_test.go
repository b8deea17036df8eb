package guard_test

import (
	"context"
	"net"
	"testing"
	"time"

	"go.uber.org/zap"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/status"

	"github.com/monro/monro/server/internal/access"
	"github.com/monro/monro/server/internal/guard"
	"github.com/monro/monro/server/internal/intake"
)

type panicking struct {
	grpc_health_v1.UnimplementedHealthServer
}

func (panicking) Check(context.Context, *grpc_health_v1.HealthCheckRequest) (*grpc_health_v1.HealthCheckResponse, error) {
	panic("a bug")
}

func (panicking) Watch(*grpc_health_v1.HealthCheckRequest, grpc_health_v1.Health_WatchServer) error {
	panic("a bug")
}

func TestAPanicIsAnErrorAndAnUnclassifiedMethodIsDenied(t *testing.T) {
	s := &guard.Server{
		Server: grpc.NewServer(guard.Codec), Policy: &access.Policy{}, Budget: intake.NewBudget(1 << 20),
		Probes: intake.NewSlots(1, "probes", "nothing"), Timeout: time.Minute, Logger: zap.NewNop(),
	}
	grpc_health_v1.RegisterHealthServer(s, panicking{})
	forgotten := grpc_health_v1.Health_ServiceDesc
	forgotten.ServiceName = "Forgotten"
	s.RegisterService(&forgotten, panicking{})
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	go func() { _ = s.Serve(listener) }()
	defer s.Stop()
	conn, err := grpc.NewClient(listener.Addr().String(), grpc.WithTransportCredentials(insecure.NewCredentials()))
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()

	// With one slot, the second panic shows that the first gave it back.
	for method, want := range map[string]codes.Code{
		grpc_health_v1.Health_Check_FullMethodName: codes.Internal,
		grpc_health_v1.Health_Watch_FullMethodName: codes.Internal,
		"/Forgotten/Check":                         codes.PermissionDenied,
		"/Forgotten/Watch":                         codes.PermissionDenied,
	} {
		if err := conn.Invoke(t.Context(), method, &grpc_health_v1.HealthCheckRequest{}, &grpc_health_v1.HealthCheckResponse{}); status.Code(err) != want {
			t.Errorf("%s: %v, want %v", method, err, want)
		}
	}
}
