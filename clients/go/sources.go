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
