package cluster

import (
	"cmp"
	"context"
	"slices"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/cluster/peerv1"
	"github.com/monro/monro/server/internal/engine/batch"
)

// A layout is a batch that no node objects to, ready to be cut into parts.
type layout struct {
	whole *monrov1.ObserveRequest
	hash  uint64
	// spans is nil for a batch that has been answered before, whose values no longer matter.
	spans []batch.Span
}

// split returns a part for each group of a batch's names.
func (n *Node) split(ctx context.Context, v *view, req *monrov1.ObserveRequest, groups []group) (parts []*peerv1.Part, _ error) {
	if len(groups) == 1 {
		return []*peerv1.Part{{Batch: req}}, nil
	}
	plan, err := n.layOut(ctx, v, req, groups)
	if err != nil {
		return nil, err
	}
	for _, g := range groups {
		parts = append(parts, plan.part(g.members))
	}
	return parts, nil
}

// layOut asks the owners of a batch's names for their widths, and whether they know its sequence.
func (n *Node) layOut(ctx context.Context, v *view, req *monrov1.ObserveRequest, groups []group) (*layout, error) {
	id, err := batch.Part{ObserveRequest: req}.ID()
	if err = cmp.Or(err, batch.CheckColumns(req)); err != nil {
		return nil, err
	}
	plan := &layout{whole: req, hash: id.Hash}
	answers, err := each(groups, func(g group) (*peerv1.SurveyResponse, error) {
		if idOf(g.node) == v.self {
			return peerService{node: n}.Survey(ctx, plan.part(g.members))
		}
		p, err := n.peers.get(g.node)
		if err != nil {
			return nil, err
		}
		answer, err := p.Survey(ctx, plan.part(g.members))
		return answer, fromPeer(ctx, err, true)
	})
	if err != nil {
		return nil, err
	} else if !slices.ContainsFunc(answers, func(s *peerv1.SurveyResponse) bool { return !s.GetDuplicate() }) {
		return plan, nil
	}
	plan.spans = make([]batch.Span, len(req.GetNames()))
	for g, answer := range answers {
		for i, width := range answer.GetWidths() {
			plan.spans[groups[g].members[i]].Width = int(width)
		}
	}
	if err := batch.LayOut(req, plan.spans); err != nil {
		return nil, err
	}
	return plan, nil
}

// part has the names at some places, and their observations once those are known.
func (l *layout) part(places []int) *peerv1.Part {
	whole := l.whole
	own := &monrov1.ObserveRequest{
		Names: pick(whole.GetNames(), places), States: pick(whole.GetStates(), places),
		Writer: whole.GetWriter(), Sequence: whole.GetSequence(), Acknowledged: whole.GetAcknowledged(),
		OnlyNewer: whole.GetOnlyNewer(), SkipRepeats: whole.GetSkipRepeats(),
	}
	part := &peerv1.Part{Batch: own, Hash: &l.hash}
	if l.spans == nil {
		return part
	}
	own.Counts, own.Widths, part.Places = make([]uint32, len(places)), make([]uint32, len(places)), make([]uint32, len(places))
	own.Values = make([]float64, 0, len(places))
	for i, place := range places {
		span := l.spans[place]
		own.Counts[i], own.Widths[i], part.Places[i] = uint32(span.Count), uint32(max(span.Width, 1)), uint32(span.Index)
		own.Values = append(own.Values, whole.Values[span.Offset:][:span.Count*span.Width]...)
		if len(whole.GetTimes()) > 0 {
			own.Times = append(own.Times, whole.Times[span.Index:][:span.Count]...)
		}
	}
	return part
}
