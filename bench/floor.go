package main

import (
	"context"
	"fmt"
	"log"
	"net"
	"os"
	"os/exec"
	"strings"
	"sync/atomic"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/types/known/emptypb"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

const (
	// floorVariable makes this program the floor's server.
	floorVariable = "BENCH_SERVE_FLOOR"
	floorGreeting = "serving on "
)

// floorService is gRPC with its defaults, and no work but to decode and answer.
type floorService struct {
	monrov1.UnimplementedEstimatorServiceServer
	values atomic.Uint64
}

func (f *floorService) StreamObserve(stream monrov1.EstimatorService_StreamObserveServer) error {
	for {
		request, err := stream.Recv()
		if err != nil {
			return err
		}
		f.values.Add(uint64(len(request.GetValues())))
		if err := stream.Send(&monrov1.ObserveResponse{Sequence: request.GetSequence(), Accepted: uint32(len(request.GetValues()))}); err != nil {
			return err
		}
	}
}

// GetEstimate tells how many values have been decoded.
func (f *floorService) GetEstimate(context.Context, *monrov1.GetEstimateRequest) (*monrov1.Estimate, error) {
	return &monrov1.Estimate{Count: f.values.Load()}, nil
}

// ReleaseWriter is the empty call.
func (*floorService) ReleaseWriter(context.Context, *monrov1.ReleaseWriterRequest) (*emptypb.Empty, error) {
	return &emptypb.Empty{}, nil
}

// serveFloorIfAsked does not return in the process that rig.floor starts.
func serveFloorIfAsked() {
	if os.Getenv(floorVariable) == "" {
		return
	}
	listener, err := net.Listen("tcp", freePort)
	if err != nil {
		log.Fatal(err)
	}
	server := grpc.NewServer()
	monrov1.RegisterEstimatorServiceServer(server, &floorService{})
	fmt.Println(floorGreeting + listener.Addr().String())
	log.Fatal(server.Serve(listener))
}

// A floor is a process that serves floorService.
type floor struct {
	*process
	address string
	client  monrov1.EstimatorServiceClient
}

func (r *rig) floor() (*floor, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	command := exec.Command(self)
	command.Env = append(os.Environ(), floorVariable+"=1")
	f := &floor{}
	if f.process, err = r.start(command, func(line string) (ready bool) {
		f.address, ready = strings.CutPrefix(line, floorGreeting)
		return ready
	}); err != nil {
		return nil, err
	}
	connection, err := r.dial(f.address)
	f.client = monrov1.NewEstimatorServiceClient(connection)
	return f, err
}
