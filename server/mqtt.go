package server

import (
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/cluster"
	"github.com/monro/monro/server/internal/engine"
	"github.com/monro/monro/server/internal/rpc"
)

// A Subscription says what to take from one MQTT broker.
type Subscription struct{}

type subscribers struct{}

func newSubscribers(Config) (subscribers, error) { return subscribers{}, nil }

// report is safe for concurrent use, from before the subscribers start.
func (subscribers) report() []*monrov1.Subscription { return nil }

func (*Server) startSubscribers(*engine.Engine, rpc.API, *cluster.Node) {}
