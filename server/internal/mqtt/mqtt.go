// Package mqtt counts what a broker delivers, and publishes estimates back.
//
// A message takes three steps, each on a goroutine of its own, so that neither the disk nor the network waits for the other.
// It is decoded into the open batch; the batch is stored in the inbox; and it is counted, durably. Only then is the
// message acknowledged. A step that cannot go on holds up the one before, and at last the broker.
package mqtt

import (
	"context"
	"errors"
	"time"

	"go.uber.org/zap"

	"github.com/monro/monro/server/internal/engine/notes"
	"github.com/monro/monro/server/internal/mqtt/inbox"
	"github.com/monro/monro/server/internal/pause"
	"github.com/monro/monro/server/internal/rpc"
)

// claimPeriod is how often a node tries for a subscription that it does not run.
const claimPeriod = 500 * time.Millisecond

// A Daemon is what a subscriber needs of its own.
type Daemon struct {
	API   rpc.API
	Notes notes.Keeper
	// Lease is how long a node that has died keeps its subscriptions. It is 0 outside a cluster.
	Lease time.Duration
	// Durable says that the daemon's next start will find the same notes.
	Durable bool
}

// A Subscriber runs one subscription, whenever no other node does.
type Subscriber struct {
	*plan
	*status
}

// New checks settings, and reads their files.
func New(settings Settings, log *zap.Logger) (*Subscriber, error) {
	p, err := newPlan(settings)
	if err != nil {
		return nil, err
	}
	return &Subscriber{p, newStatus(p.address.String(), p.Topics, log)}, nil
}

// Broker is the same for two subscribers only if they would get each other's messages.
func (s *Subscriber) Broker() string { return s.address.HostPort() }

// Run returns soon after stopping ends, when it has counted and acknowledged what it had.
func (s *Subscriber) Run(stopping context.Context, daemon Daemon) {
	for more := true; more; more = pause.For(stopping, claimPeriod) {
		box, inDoubt, err := inbox.Take(stopping, inbox.Options{Keeper: daemon.Notes, Folder: "mqtt/" + s.Broker(), Lease: daemon.Lease})
		if s.setStandby(errors.Is(err, inbox.ErrTaken)); err == nil {
			newTerm(s, daemon, box).run(stopping, inDoubt)
		} else if !errors.Is(err, inbox.ErrTaken) && stopping.Err() == nil {
			s.setTrouble(inStorage, err)
		}
	}
}
