package cluster

import (
	"slices"
	"testing"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

func TestEachBrokerIsReportedByTheNodeThatRunsIt(t *testing.T) {
	says := func(node string, states map[string]string) answer[*monrov1.ListSubscriptionsResponse] {
		response := &monrov1.ListSubscriptionsResponse{}
		for broker, state := range states {
			response.Subscriptions = append(response.Subscriptions, &monrov1.Subscription{
				Broker: broker, State: monrov1.SubscriptionState(monrov1.SubscriptionState_value["SUBSCRIPTION_STATE_"+state]),
			})
		}
		return answer[*monrov1.ListSubscriptionsResponse]{node, response}
	}
	var got []string
	for _, s := range mergeSubscriptions([]answer[*monrov1.ListSubscriptionsResponse]{
		says("a", map[string]string{"away": "STANDBY", "moving": "FAILING", "orphan": "STANDBY", "well": "STANDBY"}),
		{}, // it did not answer
		says("b", map[string]string{"away": "FAILING", "moving": "RECEIVING", "orphan": "STANDBY", "well": "STANDBY"}),
		says("c", map[string]string{"away": "STANDBY", "own": "STARTING", "well": "RECEIVING"}),
	}) {
		got = append(got, s.GetBroker()+" "+s.GetNode())
	}
	if want := []string{"away b", "moving b", "orphan a", "own c", "well c"}; !slices.Equal(got, want) {
		t.Errorf("got %q; want %q", got, want)
	}
}
