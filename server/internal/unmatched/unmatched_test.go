package unmatched

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/monro/monro/server/internal/pattern"
)

var start = time.Date(2026, 1, 5, 10, 0, 0, 0, time.UTC)

func TestASampleCountsAndForgets(t *testing.T) {
	var s Sample
	later := start.Add(time.Hour)
	s.Add("lab/b", 2, start)
	s.Add("lab/a", 1, start)
	s.Add("lab", 1, start)
	s.Add("lab/b", 3, later)
	if got, want := s.Under("lab/", later), []Name{{"lab/a", 1, start, start}, {"lab/b", 5, start, later}}; !slices.Equal(got, want) {
		t.Errorf("got %v; want %v", got, want)
	}
	if got := s.Under("", later.Add(memory)); len(got) != 1 || got[0].Name != "lab/b" {
		t.Errorf("a day later it has %v", got)
	}
	if s.Forget(map[string]bool{"lab/b": true}); len(s.entries)+len(s.byName)+len(s.families) > 0 {
		t.Errorf("an empty sample holds %v, %v and %v", s.entries, s.byName, s.families)
	}
}

func TestANoisySenderCrowdsOutNobody(t *testing.T) {
	for _, noise := range []string{"req/%d/ms", "plant/line-1/%d", "plant/line-2/noisy/%d", "%d/ms", "%d"} {
		var s Sample
		now, sent := start, 0
		flood := func(names int) {
			for range names {
				now, sent = now.Add(time.Millisecond), sent+1
				s.Add(fmt.Sprintf(noise, sent), 1, now)
			}
		}
		quiet := []string{"early/temp", "late/temp", "plant/line-2/flow/in", "door"}
		s.Add(quiet[0], 1, now)
		for range 20 {
			flood(10)
			s.Add(quiet[0], 1, now)
		}
		flood(5 * Capacity)
		for _, name := range quiet[1:] {
			s.Add(name, 1, now)
			flood(10)
			s.Add(name, 1, now)
		}
		flood(20 * Capacity)
		for _, name := range quiet {
			if len(s.Under(name, now)) == 0 {
				t.Errorf("%s has crowded out %s", noise, name)
			}
		}
		if len(s.byName) != Capacity || len(s.families) > depth*Capacity {
			t.Errorf("after %s it has %d names and %d families", noise, len(s.byName), len(s.families))
		}
	}
}

func TestAFleetThatDoesNotFitKeepsItsCountsUntilItFallsSilent(t *testing.T) {
	var s Sample
	now := start
	round := func(fleet string) {
		now = now.Add(time.Minute)
		for host := range 3 * Capacity {
			s.Add(fmt.Sprintf("cpu/%s%d/load", fleet, host), 1, now)
		}
	}
	for range 20 {
		round("old")
	}
	if names := s.Under("", now); slices.ContainsFunc(names, func(n Name) bool { return n.Observations != 20 }) {
		t.Errorf("not all have 20 observations: %v", names)
	}
	for range 12 {
		round("new")
	}
	if got := len(s.Under("cpu/new", now)); got != Capacity {
		t.Errorf("the fleet that is sending has %d places", got)
	}
}

func TestTheLogIsSparing(t *testing.T) {
	var s Sample
	core, logs := observer.New(zap.WarnLevel)
	for second := range 2 * 3600 {
		now := start.Add(time.Duration(second) * time.Second)
		s.Add("cpu/a", 1, now)
		s.Add("cpu/b", 1, now)
		if second == 10 {
			s.Add("door", 1, now)
		}
		s.Log(zap.New(core), now)
	}
	var got []string
	for _, line := range logs.All() {
		got = append(got, fmt.Sprint(line.ContextMap()["observations"], line.ContextMap()["examples"]))
	}
	if want := []string{"2 [cpu/a]", "121 [door]", "7200 [cpu/a]"}; !slices.Equal(got, want) {
		t.Errorf("got %q; want %q", got, want)
	}
}

func TestASuggestionIsAPatternThatMatches(t *testing.T) {
	long := strings.Repeat("x", 253) + "/y"
	for _, c := range []struct{ name, prefix, want string }{
		{"cpu/host=a/load", "", "cpu/**"},
		{"cpu/host=a/load", "cpu/", "cpu/**"},
		{"cpu/host=a/load", "cpu/h", "cpu/host=a/**"},
		{"cpu/host=a/load", "cpu/host=a/l", "cpu/host=a/load"},
		{"door", "", "door"},
		{"a*b/c/d", "", "*/c/**"},
		{"a\u202eb/c", "", "*/c"},
		{long, "", long},
	} {
		got := Suggest(c.name, c.prefix)
		var tree pattern.Tree[string]
		if tree.Put(got, &got); got != c.want || pattern.Check(got) != nil || tree.Match(c.name) == nil {
			t.Errorf("for %q under %q got %q; want %q", c.name, c.prefix, got, c.want)
		}
	}
}

func BenchmarkAddToAFullSample(b *testing.B) {
	var s Sample
	names := make([]string, 100*Capacity)
	for i := range names {
		names[i] = fmt.Sprintf("cpu/host=%d/load", i)
	}
	for i := 0; b.Loop(); i++ {
		s.Add(names[i%len(names)], 1, start)
	}
}
