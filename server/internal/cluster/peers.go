package cluster

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/protobuf/types/known/emptypb"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/cluster/peerv1"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/guard"
	"github.com/monro/monro/server/internal/store/pgstore"
)

const (
	// maxMessageBytes is above any request or reply that the API lets through.
	maxMessageBytes = 64 << 20
	alertTimeout    = time.Second
	pingPeriod      = 10 * time.Second
)

// mutualTLS is for both ends. All nodes make one key from the cluster's secret, and each accepts only that key.
func mutualTLS(secret []byte) (credentials.TransportCredentials, error) {
	if len(secret) != ed25519.SeedSize {
		return nil, errors.New("the cluster's secret is damaged")
	}
	key := ed25519.NewKeyFromSeed(secret)
	certificate, err := x509.CreateCertificate(rand.Reader, &x509.Certificate{}, &x509.Certificate{}, key.Public(), key)
	return credentials.NewTLS(&tls.Config{
		Certificates: []tls.Certificate{{Certificate: [][]byte{certificate}, PrivateKey: key}},
		MinVersion:   tls.VersionTLS13,
		ClientAuth:   tls.RequireAnyClientCert,
		// The check of the key stands in for that of a chain and a name.
		InsecureSkipVerify: true,
		VerifyConnection: func(state tls.ConnectionState) error {
			if len(state.PeerCertificates) == 0 || !key.Public().(ed25519.PublicKey).Equal(state.PeerCertificates[0].PublicKey) {
				return errors.New("the other end is not a node of this cluster")
			}
			return nil
		},
	}), err
}

// A peer is a connection to a node, which may be this one.
type peer struct {
	monrov1.EstimatorServiceClient
	monrov1.SourceServiceClient
	peerv1.PeerServiceClient
	conn *grpc.ClientConn
}

// peers has a connection to each node of the latest view.
type peers struct {
	security credentials.TransportCredentials

	mu   sync.Mutex
	byID map[string]*peer
}

func newPeers(secret []byte) (*peers, error) {
	security, err := mutualTLS(secret)
	return &peers{security: security, byID: map[string]*peer{}}, err
}

var errNoOwner = fault.Moved.Errorf("no node serves the shard just now; send the request again")

func (ps *peers) get(node *pgstore.Node) (*peer, error) {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	if p := ps.byID[idOf(node)]; p != nil {
		return p, nil
	}
	return nil, errNoOwner
}

// keep closes the connections to all other nodes, which ends the calls that wait for one that is paused.
func (ps *peers) keep(nodes []pgstore.Node) {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	for id, p := range ps.byID {
		if !slices.ContainsFunc(nodes, func(node pgstore.Node) bool { return node.ID == id }) {
			delete(ps.byID, id)
			// A node that has left cleanly may have answers on their way.
			time.AfterFunc(alertTimeout/4, func() { _ = p.conn.Close() })
		}
	}
	for _, node := range nodes {
		if ps.byID[node.ID] != nil {
			continue
		}
		conn, err := grpc.NewClient("passthrough:///"+node.PeerAddress, append(guard.ChargeForwarded(), grpc.WithTransportCredentials(ps.security), grpc.WithNoProxy(),
			grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(maxMessageBytes)),
			// A node that has lost the database cannot learn from it that a peer has hung.
			grpc.WithKeepaliveParams(keepalive.ClientParameters{Time: pingPeriod, Timeout: pingPeriod}),
			grpc.WithConnectParams(grpc.ConnectParams{Backoff: backoff.Config{BaseDelay: lookPause, Multiplier: 2, MaxDelay: maxBeat}, MinConnectTimeout: patience}))...)
		if err == nil { // otherwise its address is malformed, and it is as good as absent
			ps.byID[node.ID] = &peer{monrov1.NewEstimatorServiceClient(conn), monrov1.NewSourceServiceClient(conn), peerv1.NewPeerServiceClient(conn), conn}
		}
	}
}

func (ps *peers) close() { ps.keep(nil) }

// alertPeers spares the other nodes the wait for their next renewal.
func (n *Node) alertPeers() {
	ctx, cancel := context.WithTimeout(context.Background(), alertTimeout/4)
	defer cancel()
	_ = n.refreshPeers(ctx, n.view.Load().Nodes) // one that has not heard will learn soon enough
}

func (n *Node) refreshOwners(ctx context.Context) error {
	v := n.view.Load()
	return n.refreshPeers(ctx, slices.DeleteFunc(slices.Clone(v.Nodes), func(node pgstore.Node) bool { return len(v.shardsOf(node.ID)) == 0 }))
}

func (n *Node) refreshPeers(ctx context.Context, nodes []pgstore.Node) error {
	var calls errgroup.Group
	for _, node := range nodes {
		if p, err := n.peers.get(&node); err == nil && node.ID != n.Node() {
			calls.Go(func() error {
				_, err := p.Refresh(ctx, &emptypb.Empty{})
				return err
			})
		}
	}
	return calls.Wait()
}
