package monro

import (
	"context"
	"slices"
	"sync/atomic"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

const (
	probeInterval = 2 * time.Second
	probeTimeout  = 3 * time.Second
	// probeGap is the least time between probes, however many calls fail.
	probeGap = 50 * time.Millisecond
	// probeSpread is how far apart two answers may come and still be of one moment.
	// The first call waits so long after one address has answered, for the others.
	probeSpread = 250 * time.Millisecond
)

// A report is the outcome of the latest probe of an address.
type report struct {
	// at is zero before the first.
	at       time.Time
	answered bool
	// view is nil unless the address answered with one.
	view *monrov1.Cluster
}

// keepProbing asks every address which node it is and who owns what, until the router is closed.
func (r *router) keepProbing() {
	waiting := make([]atomic.Bool, len(r.endpoints))
	for r.life.Err() == nil {
		for i := range r.endpoints {
			if waiting[i].CompareAndSwap(false, true) {
				r.probing.Go(func() {
					defer waiting[i].Store(false)
					r.probe(i)
				})
			}
		}
		r.rest(probeGap, nil)
		r.rest(probeInterval-probeGap, r.hurry)
	}
}

func (r *router) rest(length time.Duration, wake <-chan struct{}) {
	select {
	case <-time.After(length):
	case <-wake:
	case <-r.life.Done():
	}
}

func (r *router) probeSoon() {
	select {
	case r.hurry <- struct{}{}:
	default: // a wake-up is already waiting
	}
}

func (r *router) probe(i int) {
	ctx, cancel := context.WithTimeout(r.life, probeTimeout)
	defer cancel()
	view, err := monrov1.NewEstimatorServiceClient(r.endpoints[i].conn).GetCluster(ctx, &monrov1.GetClusterRequest{})
	code := status.Code(err)
	// A refusal, as of a wrong token, is an answer: calls should go there, and be told the same.
	answered := code != codes.Unavailable && code != codes.DeadlineExceeded && code != codes.Canceled
	if answered {
		r.reached()
	}

	r.mu.Lock()
	defer r.mu.Unlock()
	anyAnswers := func() bool { return slices.ContainsFunc(r.reports, func(p report) bool { return p.answered }) }
	if answered && !anyAnswers() {
		time.AfterFunc(probeSpread, r.inform)
	}
	r.reports[i] = report{at: time.Now(), answered: answered, view: view}
	r.mismatch.CompareAndSwap(nil, r.findMismatch(i))
	if fresh := newRoutes(r.reports, r.first); !fresh.equal(r.routes.Load()) {
		r.routes.Store(fresh)
	}
	// If none answers, the client's own link may be slow, and there is nowhere better to go.
	if code == codes.DeadlineExceeded && anyAnswers() {
		r.endpoints[i].abandon()
	}
	if !slices.ContainsFunc(r.reports, func(p report) bool { return p.at.IsZero() }) {
		r.inform()
	}
}

// findMismatch returns nil unless an address's report shows that it does not share its data with the others.
func (r *router) findMismatch(i int) *status.Status {
	const advice = "so a write that is sent again could count twice; give one address, or only those of one cluster's nodes"
	latest := r.reports[i]
	if latest.view == nil {
		return nil
	} else if len(latest.view.GetShards()) == 0 {
		return status.Newf(codes.FailedPrecondition, "the daemon at %s is in no cluster, %s", r.endpoints[i].address, advice)
	}
	for j, other := range r.reports {
		if j != i && other.view != nil && latest.at.Sub(other.at) < probeSpread && strangers(latest.view, other.view) {
			return status.Newf(codes.FailedPrecondition, "the daemons at %s and %s are in different clusters, %s",
				r.endpoints[min(i, j)].address, r.endpoints[max(i, j)].address, advice)
		}
	}
	return nil
}

// strangers reports whether two views that were given at one moment cannot be of one cluster. To share
// no node is not enough, since a node that is leaving or has lost the database may know only of nodes that are gone.
func strangers(a, b *monrov1.Cluster) bool {
	missedBy := func(view, other *monrov1.Cluster) bool {
		self := nodeIn(view, view.GetNode())
		return self != nil && !self.GetLeaving() && self.GetLeaseExpireTime().AsTime().After(other.GetReadTime().AsTime())
	}
	shareANode := slices.ContainsFunc(a.GetNodes(), func(node *monrov1.Node) bool { return nodeIn(b, node.GetId()) != nil })
	return len(a.GetShards()) != len(b.GetShards()) || !shareANode && missedBy(a, b) && missedBy(b, a)
}
