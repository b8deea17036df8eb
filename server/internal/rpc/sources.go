package rpc

import (
	"context"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// Sources is the SourceService of one daemon.
type Sources struct {
	monrov1.UnsafeSourceServiceServer // so that a missing method does not compile
	// Subscriptions reports them in order of broker.
	Subscriptions func() []*monrov1.Subscription
}

// ListSubscriptions returns the daemon's own.
func (s *Sources) ListSubscriptions(context.Context, *monrov1.ListSubscriptionsRequest) (*monrov1.ListSubscriptionsResponse, error) {
	return &monrov1.ListSubscriptionsResponse{Subscriptions: s.Subscriptions()}, nil
}
