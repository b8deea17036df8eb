package render

import (
	"slices"
	"strings"
	"time"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// Subscription shows its state, its settings, and what has become of what it received.
func Subscription(s *monrov1.Subscription, now time.Time) string {
	head := Text(s.GetBroker()) + "  " + strings.TrimPrefix(EnumWord(s.GetState()), "state ")
	if since := s.GetStateTime(); since != nil {
		head += " since " + since.AsTime().Local().Format(time.DateTime+" MST") + " (" + ago(since, now) + ")"
	}
	head += "\n"
	if s.GetProblem() != "" {
		head += caution(s.GetProblem())
	} else if s.GetState() == monrov1.SubscriptionState_SUBSCRIPTION_STATE_STANDBY {
		head += caution("no node that answered runs it just now; if that lasts, see \"monro cluster\"")
	}
	if s.GetState() == monrov1.SubscriptionState_SUBSCRIPTION_STATE_RECEIVING && !slices.ContainsFunc(s.GetMessages(), func(t *monrov1.Tally) bool { return t.GetCount() > 0 }) {
		head += "If devices do publish and nothing comes, check the topics, and that the broker lets this user read them.\n"
	}
	return paragraphs(head, subscriptionFacts(s), tallies("MESSAGES", s.GetMessages()), tallies("READINGS", s.GetReadings()))
}

func subscriptionFacts(s *monrov1.Subscription) string {
	var table Table
	add := func(label, text string, known bool) {
		if known {
			table.Add(label, text)
		}
	}
	for i, topic := range s.GetTopics() {
		add("topics", topic, i == 0)
		add("", topic, i > 0)
	}
	add("client id", s.GetClientId(), s.GetClientId() != "")
	add("protocol", "MQTT "+s.GetProtocol(), s.GetProtocol() != "")
	add("node", s.GetNode(), s.GetNode() != "")
	add("published", Counted(s.GetPublished(), "message"), s.GetPublished() > 0)
	add("at QoS 0", Counted(s.GetAtMostOnce(), "message")+"; a broker may not keep such while the daemon is away", s.GetAtMostOnce() > 0)
	return table.String()
}

// tallies has a row for each outcome that has come about, and beneath it what that means.
func tallies(title string, all []*monrov1.Tally) string {
	const meaningWidth = 60
	table, rows := Table{Right: []int{1}}, 0
	table.Add(title, "COUNT")
	for _, t := range all {
		if t.GetCount() == 0 {
			continue
		}
		lines := Wrap(t.GetMeaning(), meaningWidth)
		if t.GetExample() != "" {
			lines = append(lines, "latest: "+t.GetExample())
		}
		row := []string{t.GetOutcome(), Count(t.GetCount())}
		for _, line := range lines {
			table.Add(append(row, line)...)
			row = []string{"", ""}
		}
		if rows++; len(lines) == 0 {
			table.Add(row...)
		}
	}
	if rows == 0 {
		return "No " + strings.ToLower(title) + " yet.\n"
	}
	return table.String()
}
