package monro

import (
	"context"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// Subscriptions says what the daemon takes from each MQTT broker, in order of broker. It needs a token without a prefix.
func (c *Client) Subscriptions(ctx context.Context) ([]*monrov1.Subscription, error) {
	response, err := call(ctx, c, c.sources.ListSubscriptions, &monrov1.ListSubscriptionsRequest{})
	return response.GetSubscriptions(), err
}

// Unmatched returns a recent sample of the names under prefix whose observations were dropped, since no estimator
// or template matches them. They are in order of name.
func (c *Client) Unmatched(ctx context.Context, prefix string) ([]*monrov1.UnmatchedName, error) {
	response, err := call(ctx, c, c.sources.ListUnmatched, &monrov1.ListUnmatchedRequest{Prefix: prefix})
	return response.GetNames(), err
}
