package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"time"

	"github.com/monro/monro/server/internal/cluster"
	"github.com/monro/monro/server/internal/store/pgstore"
)

const (
	// DefaultLease is how long a node that has died keeps its shards.
	DefaultLease = cluster.DefaultLease
	// handoverTimeout bounds how long a stopping node hands shards over in groups. Then it drops the rest at once.
	handoverTimeout = 30 * time.Second
)

// Cluster is the part of a [Config] that makes a daemon one node of several.
type Cluster struct {
	// Postgres is the connection string of the database that the nodes share.
	Postgres string
	// PeerAddress is the host:port on which to listen for other nodes. Default: a free port, on the host of GRPCAddress.
	PeerAddress string
	// Advertise is the host, or host:port, at which others reach that. Default: the one listened on or,
	// if that is every address, this machine's on the way to the database.
	Advertise string
	// Lease is how long a node may go without reaching the database before it loses its shards. Default: [DefaultLease].
	Lease time.Duration
	// AllowFullPageWritesOff accepts a database with that setting off, which is safe only if its file system never tears a page.
	AllowFullPageWritesOff bool
}

func (c Cluster) check() error {
	switch {
	case c.Postgres == "" && (c.PeerAddress != "" || c.Advertise != ""):
		return errors.New("--peer-listen and --advertise are for a cluster, which needs --postgres")
	case c.Lease != 0 && c.Lease < cluster.MinLease:
		return fmt.Errorf("--node-lease is %v; want at least %v", c.Lease, cluster.MinLease)
	}
	return nil
}

func (s *Server) databaseOptions(config Config) pgstore.Options {
	return pgstore.Options{
		URL: config.Cluster.Postgres, Shards: config.Shards, Timeout: max(config.Cluster.Lease, DefaultLease),
		AllowFullPageWritesOff: config.Cluster.AllowFullPageWritesOff, Logger: s.log,
	}
}

// newNode connects to the database, and listens for other nodes.
func (s *Server) newNode(ctx context.Context, config Config) (*cluster.Node, error) {
	lease := cmp.Or(config.Cluster.Lease, DefaultLease)
	database, err := pgstore.Open(ctx, s.databaseOptions(config))
	if err != nil {
		return nil, fmt.Errorf("cannot open the database: %w", err)
	}
	s.undo = append(s.undo, database.Close)
	grpcHost, grpcPort, _ := net.SplitHostPort(s.GRPCAddress())
	// Unlike the API's ports, this one may be exposed: it speaks only to those who know the cluster's secret.
	listener, err := s.bind("other nodes", "--peer-listen", cmp.Or(config.Cluster.PeerAddress, net.JoinHostPort(grpcHost, "0")), func(net.IP) error { return nil })
	if err != nil {
		return nil, err
	}
	host, port, err := net.SplitHostPort(config.Cluster.Advertise)
	if err != nil {
		bound := listener.Addr().(*net.TCPAddr)
		host, port = cmp.Or(config.Cluster.Advertise, ownHost(bound.IP, database.LocalIP())), fmt.Sprint(bound.Port)
	}
	if net.ParseIP(grpcHost).IsUnspecified() {
		grpcHost = host
	}
	return cluster.NewNode(cluster.Config{
		Store: database, Budget: s.budget, Listener: listener, Lease: lease, Logger: s.log,
		Address: net.JoinHostPort(grpcHost, grpcPort), PeerAddress: net.JoinHostPort(host, port),
	})
}

func ownHost(bound, towardsDatabase net.IP) string {
	if !bound.IsUnspecified() {
		return bound.String()
	} else if towardsDatabase != nil && !towardsDatabase.IsLoopback() {
		return towardsDatabase.String()
	}
	name, _ := os.Hostname()
	return cmp.Or(name, "localhost")
}
