package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync/atomic"

	"go.uber.org/zap"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/store/pgstore"
)

// strikesToGiveUp leaves a node that nobody reaches the time to give up its shards, before the others blame themselves.
const strikesToGiveUp = 3 * strikesToBelieve

// Health needs no token, so these name no address.
var (
	errLeaving   = errors.New("the node is handing its shards over, and will then stop")
	errUnleased  = errors.New("the node has lost touch with the database")
	errAside     = errors.New("no node that serves has reached this one, so it takes no shards; if that lasts, check --advertise and any firewall")
	errCutOff    = errors.New("the node cannot reach another that has shards; see the log")
	errNotLoaded = errors.New("a shard of this node is not loaded; see the log")
)

// A symptom is what the last try of something has shown, in words that anybody may see.
type symptom struct{ last atomic.Pointer[error] }

func (s *symptom) get() error { return *cmp.Or(s.last.Load(), new(error)) }

// set reports whether that is news.
func (s *symptom) set(err error) bool {
	return fmt.Sprint(*cmp.Or(s.last.Swap(&err), new(error))) != fmt.Sprint(err)
}

// Ready says why clients would do better at another node, if they would.
func (r *router) Ready() error {
	n := r.node
	switch {
	case n.leaving.Load():
		return errLeaving
	case !n.Leased():
		return cmp.Or(n.renewal.get(), errUnleased)
	case n.aside.Load():
		return errAside
	}
	v := n.view.Load()
	for id, c := range n.contacts.all() {
		if id != v.self && c.outward != "" && c.strikes >= strikesToGiveUp && len(v.shardsOf(id)) > 0 {
			return errCutOff
		}
	}
	return nil
}

// Writable also reports writes that are taken, only to fail.
func (r *router) Writable() error {
	n := r.node
	return cmp.Or(n.renewal.get(), n.engine.Writable(), n.Trouble(), n.loading.get(), n.reloading.get())
}

// examine finds what would make a write fail, without waiting for one.
func (n *Node) examine(ctx context.Context) {
	// A renewal that fails has been logged already.
	if err := n.Rehearse(ctx); n.rehearsal.set(pgstore.Summarize(err)) && err != nil && ctx.Err() == nil && n.renewal.get() == nil {
		n.config.Logger.Warn("the database would not take a commit", zap.Error(err))
	}
	_, err := n.local.ListEstimators(engine.WithShards(ctx, n.held()), &monrov1.ListEstimatorsRequest{PageSize: 1})
	if fault.ReasonOf(err) == fault.Unavailable {
		n.reloading.set(errNotLoaded)
	} else {
		n.reloading.set(nil)
	}
}
