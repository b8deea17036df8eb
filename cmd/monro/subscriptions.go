package main

import (
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/monro/monro/cmd/monro/internal/render"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// asideTimeout bounds a call that a command makes only to warn of something. It covers a cluster's wait for a silent node.
const asideTimeout = 3 * time.Second

func newSubscriptionsCommand() *cobra.Command {
	return connected(&cobra.Command{
		Use:   "subscriptions",
		Short: "Show what the daemon takes from MQTT brokers",
		Long: `Show each MQTT subscription: whether it is receiving and, if not, why, and what
has become of its messages and readings since the daemon started.`,
		Example: `  monro subscriptions
  monro subscriptions --json | jq -r '.broker + " " + .state'`,
		SuggestFor:        []string{"mqtt", "brokers", "sources"},
		Args:              arguments(0, 0),
		ValidArgsFunction: cobra.NoFileCompletions,
	}, func(ctx context.Context, c *connection, _ []string) error {
		subscriptions, err := c.Subscriptions(ctx)
		if err != nil {
			return err
		}
		if len(subscriptions) == 0 && !c.json {
			fmt.Fprintln(c.stderr, `The daemon subscribes to no broker. "monro serve --mqtt tcp://HOST:1883" starts one that does.`)
		}
		gap := ""
		for _, s := range subscriptions {
			if err := c.print(s, gap+render.Subscription(s, time.Now())); err != nil {
				return err
			}
			gap = "\n"
		}
		return nil
	})
}

// warnOfSubscriptions says nothing if it cannot find out: the daemon may be an old one, or the token may have a prefix.
func (c *connection) warnOfSubscriptions(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, asideTimeout)
	defer cancel()
	subscriptions, _ := c.Subscriptions(ctx)
	for _, s := range subscriptions {
		if s.GetState() == monrov1.SubscriptionState_SUBSCRIPTION_STATE_FAILING {
			fmt.Fprintf(c.stderr, "Nothing is coming from %s: %s\n\"monro subscriptions\" says more.\n", render.Text(s.GetBroker()), render.Text(s.GetProblem()))
		}
	}
}
