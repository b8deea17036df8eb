package render

import (
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

func TestASubscription(t *testing.T) {
	since := time.Date(2026, 1, 5, 10, 0, 0, 0, time.Local)
	got := Subscription(&monrov1.Subscription{
		Broker: "tcp://broker:1883", Topics: []string{"tele/#", "lab/+"}, ClientId: "monro-1", Protocol: "5",
		State: monrov1.SubscriptionState_SUBSCRIPTION_STATE_FAILING, StateTime: timestamppb.New(since), Problem: "the broker refuses the password",
		Messages: []*monrov1.Tally{
			{Outcome: "counted", Count: 12000},
			{Outcome: "retained", Meaning: "It has not come about."},
			{Outcome: "unreadable", Count: 3, Example: "tele/\x1b[2J", Meaning: "The payload has no number."},
		},
	}, since.Add(5*time.Minute))
	want := strings.Join([]string{
		"tcp://broker:1883  failing since 2026-01-05 10:00:00 " + since.Format("MST") + " (5m ago)",
		"! the broker refuses the password",
		"",
		"topics     tele/#",
		"           lab/+",
		"client id  monro-1",
		"protocol   MQTT 5",
		"",
		"MESSAGES     COUNT",
		"counted     12,000",
		"unreadable       3  The payload has no number.",
		`                    latest: tele/\x1b[2J`,
		"",
		"No readings yet.",
		"",
	}, "\n")
	if got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}
