package rpc

import (
	"context"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine"
	"github.com/monro/monro/server/internal/engine/template"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/unmatched"
)

// Sources is the SourceService of one daemon.
type Sources struct {
	monrov1.UnsafeSourceServiceServer // so that a missing method does not compile
	// Subscriptions reports them in order of broker.
	Subscriptions func() []*monrov1.Subscription
	// Unmatched is told of what Engine drops.
	Unmatched *unmatched.Sample
	Engine    *engine.Engine
}

// ListSubscriptions returns the daemon's own.
func (s *Sources) ListSubscriptions(context.Context, *monrov1.ListSubscriptionsRequest) (*monrov1.ListSubscriptionsResponse, error) {
	return &monrov1.ListSubscriptionsResponse{Subscriptions: s.Subscriptions()}, nil
}

// ListUnmatched leaves out the names of shards that the engine no longer has, since it cannot know what has become of them.
func (s *Sources) ListUnmatched(ctx context.Context, req *monrov1.ListUnmatchedRequest) (*monrov1.ListUnmatchedResponse, error) {
	var templates *template.Set
	_, err := s.Engine.Templates(engine.WithShards(ctx, nil), "", func(set *template.Set) []*template.Template {
		templates = set
		return nil // so that nothing is counted
	})
	if err != nil {
		return nil, err
	}
	response, matched := &monrov1.ListUnmatchedResponse{}, map[string]bool{}
	for _, n := range s.Unmatched.Under(req.GetPrefix(), time.Now()) {
		switch _, err := s.Engine.Describe(n.Name); {
		case err == nil, templates.Match(n.Name) != nil:
			matched[n.Name] = true
		case fault.ReasonOf(err) == fault.NotFound:
			response.Names = append(response.Names, &monrov1.UnmatchedName{
				Name: n.Name, Count: n.Observations, FirstTime: timestamppb.New(n.First), LastTime: timestamppb.New(n.Last),
				Pattern: unmatched.Suggest(n.Name, req.GetPrefix()),
			})
		}
	}
	s.Unmatched.Forget(matched)
	return response, nil
}
