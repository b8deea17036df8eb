package topics

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

// every returns the texts of up to so many levels.
func every(levels []string, depth int) (all []string) {
	if depth == 0 {
		return nil
	}
	all = slices.Clone(levels)
	for _, rest := range every(levels, depth-1) {
		for _, level := range levels {
			all = append(all, level+"/"+rest)
		}
	}
	return all
}

var (
	allTopics  = every([]string{"a", "b", "", "$s"}, 4)
	allFilters = slices.DeleteFunc(every([]string{"a", "b", "", "$s", One, Rest}, 3), func(filter string) bool { return CheckFilter(filter) != nil })
)

// The truth is section 4.7 of MQTT 5, as a regular expression.
func TestMatchFollowsTheStandard(t *testing.T) {
	for _, filter := range allFilters {
		truth := regexp.MustCompile("^" + strings.NewReplacer("/#", "(/.*)?", "#", ".*", "+", "[^/]*", "$", `\$`).Replace(filter) + "$")
		for _, topic := range allTopics {
			want := truth.MatchString(topic) && (!strings.HasPrefix(topic, "$") || filter[0] == '$')
			if Match(filter, topic) != want || Match("$share/g/"+filter, topic) != want {
				t.Fatalf("%q matches %q: want %v", filter, topic, want)
			}
		}
	}
}

func TestDisjointFiltersTakeEachWantedTopicOnce(t *testing.T) {
	matching := func(filters []string, topic string) int {
		return len(slices.DeleteFunc(slices.Clone(filters), func(filter string) bool { return !Match(filter, topic) }))
	}
	rapid.Check(t, func(t *rapid.T) {
		wanted := rapid.SliceOfN(rapid.SampledFrom(allFilters), 1, 5).Draw(t, "filters")
		disjoint, overlap := Disjoint(wanted), false
		for _, topic := range allTopics {
			before, after := matching(wanted, topic), matching(disjoint, topic)
			if overlap = overlap || before > 1; after > 1 || after < min(before, 1) {
				t.Fatalf("%d of %q take %q", after, disjoint, topic)
			}
		}
		if !overlap && !slices.Equal(disjoint, wanted) {
			t.Fatalf("they did not overlap, but became %q", disjoint)
		}
	})
}

func TestWhatABrokerWouldRefuse(t *testing.T) {
	for _, filter := range []string{"", "a/#/b", "a#", "a/b+", "tele/*", "a\x00", "\xff", "$share/group"} {
		if CheckFilter(filter) == nil {
			t.Errorf("%q was taken", filter)
		}
	}
	if got := Escape("a+b/#1/é\uffff"); got != "a%2Bb/%231/é%EF%BF%BF" {
		t.Errorf("got %q", got)
	}
}
