package agenda

import (
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
)

func TestChangesAreKeptOnlyOnceStarted(t *testing.T) {
	var changes Changes
	var slot Slot
	if changes.Add("a", &slot); changes.Len() != 0 || slot != (Slot{}) {
		t.Error("a change was kept")
	}
}

func TestChangesAndDeadlinesThatShareSlotsAgreeWithAListAndAMap(t *testing.T) {
	var (
		random    = rand.New(rand.NewPCG(17, 2))
		slots     [200]Slot
		changes   Changes
		deadlines Deadlines
		changed   []string
		due       = map[string]int64{}
	)
	changes.Start()
	for now := range int64(50_000) {
		i := random.IntN(len(slots))
		switch name, slot := strconv.Itoa(i), &slots[i]; random.IntN(6) {
		case 0:
			if changes.Add(name, slot); !slices.Contains(changed, name) {
				changed = append(changed, name)
			}
		case 1:
			got, ok := changes.Next()
			if ok != (len(changed) > 0) || ok && got != changed[0] {
				t.Fatalf("the next change is %q; want the first of %q", got, changed)
			} else if ok {
				changed = changed[1:]
			}
		case 2, 3:
			at := now + random.Int64N(1000)
			if deadlines.Set(name, slot, at); due[name] == 0 || at < due[name] {
				due[name] = at
			}
		case 4:
			deadlines.Cancel(slot)
			delete(due, name)
		case 5:
			earliest := slices.Min(slices.AppendSeq([]int64{now + 1}, maps.Values(due)))
			got, ok := deadlines.Next(now)
			if ok != (earliest <= now) || ok && due[got] != earliest {
				t.Fatalf("at %d came %q, due at %d; the earliest is %d", now, got, due[got], earliest)
			}
			delete(due, got)
		}
	}
}
