package cluster

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"go.uber.org/zap"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/monro/monro/server/internal/cluster/peerv1"
	"github.com/monro/monro/server/internal/store/pgstore"
)

const (
	// probeTimeout covers the call back, which gets half.
	probeTimeout = 2 * time.Second
	// A failure is believed after so many probes in a row.
	strikesToBelieve = 3
	// calledLately is how long a call from a node shows that it reaches this one.
	calledLately = 3 * time.Second
)

// A contact is what probes have shown of the way to a node, and of the way back.
type contact struct {
	// called is when it last reached this node.
	called time.Time
	// outward and inward say why the last probe failed: it got no answer, or the call back got none.
	outward, inward string
	// strikes counts failures in a row, but only while the node renews its lease: one that has died says nothing of the network.
	strikes int
	expires time.Time
}

func (c contact) believed() bool { return c.strikes >= strikesToBelieve }

// after is the contact after a probe, at which the node's lease ran until expires.
func (c contact) after(outward, inward string, expires time.Time) contact {
	if outward == "" && inward == "" {
		c.strikes = 0
	} else if expires.After(c.expires) {
		c.strikes++
	}
	c.outward, c.inward, c.expires = outward, inward, expires
	return c
}

// contacts is safe for concurrent use.
type contacts struct {
	mu   sync.Mutex
	byID map[string]contact
}

func (cs *contacts) all() map[string]contact {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	return maps.Clone(cs.byID)
}

func (cs *contacts) edit(id string, edit func(contact) contact) (before, after contact) {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	before = cs.byID[id]
	cs.byID[id] = edit(before)
	return before, cs.byID[id]
}

func (cs *contacts) keep(nodes []pgstore.Node) {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	maps.DeleteFunc(cs.byID, func(id string, _ contact) bool {
		return !slices.ContainsFunc(nodes, func(node pgstore.Node) bool { return node.ID == id })
	})
}

// probeAll includes this node, which serves watches and exports by calling itself.
func (n *Node) probeAll(ctx context.Context) {
	v := n.view.Load()
	n.contacts.keep(v.Nodes)
	var probes sync.WaitGroup
	for _, node := range v.Nodes {
		probes.Go(func() { n.probe(ctx, v.self, &node) })
	}
	probes.Wait()
}

func (n *Node) probe(ctx context.Context, self string, node *pgstore.Node) {
	var outward string
	inward, err := n.callProbe(ctx, probeTimeout, node, &peerv1.ProbeRequest{Caller: self, Callee: node.ID, CallBack: node.ID != self})
	switch {
	case status.Code(err) == codes.Unimplemented: // an older version cannot call back, and is trusted to be able to call
		n.calledBy(node.ID)
	case ctx.Err() != nil:
		return
	case err != nil:
		outward = status.Convert(err).Message()
	}
	before, after := n.contacts.edit(node.ID, func(c contact) contact { return c.after(outward, inward, node.Expires) })
	switch log := n.config.Logger; {
	case before.believed() == after.believed():
	case outward != "":
		log.Warn("cannot reach a node; check its --advertise, and any firewall",
			zap.String("node", node.ID), zap.String("peer_address", node.PeerAddress), zap.String("error", outward))
	case inward != "":
		log.Warn("a node cannot reach this one; check --advertise, and any firewall",
			zap.String("node", node.ID), zap.String("advertised", n.config.PeerAddress), zap.String("error", inward))
	default:
		log.Info("calls to and from a node get through again", zap.String("node", node.ID))
	}
}

func (n *Node) callProbe(ctx context.Context, timeout time.Duration, node *pgstore.Node, req *peerv1.ProbeRequest) (inward string, _ error) {
	p, err := n.peers.get(node)
	if err != nil {
		return "", errors.New("its address is unknown or malformed")
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	response, err := p.Probe(ctx, req)
	return response.GetFailure(), err
}

func (n *Node) calledBy(id string) {
	n.contacts.edit(id, func(c contact) contact {
		c.called = time.Now()
		return c
	})
	if n.aside.Load() {
		n.wakeBalance()
	}
}

// Probe checks who was meant, since a wrong address can lead to another node, or back to the caller.
func (s peerService) Probe(ctx context.Context, req *peerv1.ProbeRequest) (*peerv1.ProbeResponse, error) {
	n, caller, response := s.node, &pgstore.Node{ID: req.GetCaller()}, &peerv1.ProbeResponse{}
	if req.GetCallee() != n.Node() {
		return nil, fmt.Errorf("the address leads to another node, %s", n.Node())
	}
	if n.calledBy(caller.ID); !req.GetCallBack() {
		return response, nil
	}
	if _, err := n.peers.get(caller); err != nil { // it has only just joined
		if err := n.refreshView(ctx, time.Now()); err != nil {
			return nil, err
		}
	}
	if _, err := n.callProbe(ctx, probeTimeout/2, caller, &peerv1.ProbeRequest{Caller: req.GetCallee(), Callee: caller.ID}); err != nil {
		response.Failure = status.Convert(err).Message()
	}
	return response, nil
}
