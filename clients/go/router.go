package monro

import (
	"context"
	"errors"
	"math/rand/v2"
	"strings"
	"sync"
	"sync/atomic"

	"google.golang.org/grpc"
	"google.golang.org/grpc/status"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// A router is the connections to all of a client's addresses. Any node answers any request,
// so routes that are out of date cost only a hop. With one address it stays out of the way.
type router struct {
	endpoints []*endpoint
	// reached is called whenever an address answers a probe.
	reached func()
	// first is the fallback of choice. It differs between clients, to spread their load.
	first int

	routes atomic.Pointer[routes]
	// mismatch is why the addresses are not one cluster, or nil. It is final.
	mismatch atomic.Pointer[status.Status]
	// informed is closed once the first probes have had their time.
	informed chan struct{}
	inform   func()
	// hurry asks for the next probes to be sent now.
	hurry chan struct{}

	life    context.Context
	end     context.CancelFunc
	started sync.Once
	probing sync.WaitGroup

	mu sync.Mutex
	// reports has one for each endpoint.
	reports []report
}

func newRouter(addresses []string, s settings, reached func()) (*router, error) {
	r := &router{
		reached: reached, first: rand.N(len(addresses)), reports: make([]report, len(addresses)),
		informed: make(chan struct{}), hurry: make(chan struct{}, 1),
	}
	r.inform = sync.OnceFunc(func() { close(r.informed) })
	r.life, r.end = context.WithCancel(context.Background())
	r.routes.Store(newRoutes(r.reports, r.first))
	for _, address := range addresses {
		address = strings.TrimSpace(address)
		conn, err := s.connect(address)
		if err != nil {
			return nil, errors.Join(err, r.close())
		}
		r.endpoints = append(r.endpoints, &endpoint{address: address, conn: conn, failed: r.probeSoon})
	}
	return r, nil
}

func (r *router) close() (err error) {
	r.end()
	r.started.Do(func() {})
	r.probing.Wait()
	r.inform()
	for _, e := range r.endpoints {
		err = errors.Join(err, e.conn.Close())
	}
	return err
}

// conn routes each call by its name.
func (r *router) conn() grpc.ClientConnInterface {
	if len(r.endpoints) == 1 {
		return r.endpoints[0].conn
	}
	return r
}

func (r *router) serviceAt(address int) monrov1.EstimatorServiceClient {
	if len(r.endpoints) == 1 {
		return monrov1.NewEstimatorServiceClient(r.endpoints[0].conn)
	}
	return monrov1.NewEstimatorServiceClient(r.endpoints[address])
}

// current returns the routes, which are the same pointer until they change. Its error is a gRPC status.
func (r *router) current(ctx context.Context) (*routes, error) {
	if len(r.endpoints) > 1 {
		r.started.Do(func() { r.probing.Go(r.keepProbing) })
		select {
		case <-r.informed:
		case <-ctx.Done():
			return nil, status.FromContextError(ctx.Err()).Err()
		}
	}
	return r.routes.Load(), r.mismatch.Load().Err()
}

// Invoke implements [grpc.ClientConnInterface].
func (r *router) Invoke(ctx context.Context, method string, request, response any, options ...grpc.CallOption) error {
	routes, err := r.current(ctx)
	if err != nil {
		return err
	}
	return r.endpoints[routes.forRequest(request)].Invoke(ctx, method, request, response, options...)
}

// NewStream implements [grpc.ClientConnInterface].
func (r *router) NewStream(ctx context.Context, desc *grpc.StreamDesc, method string, options ...grpc.CallOption) (grpc.ClientStream, error) {
	routes, err := r.current(ctx)
	if err != nil {
		return nil, err
	}
	return r.endpoints[routes.fallback].NewStream(ctx, desc, method, options...)
}

// Cluster describes the nodes and shards, as one node sees them. A daemon that is in no cluster has none.
func (c *Client) Cluster(ctx context.Context) (*monrov1.Cluster, error) {
	return call(ctx, c, c.service.GetCluster, &monrov1.GetClusterRequest{})
}
