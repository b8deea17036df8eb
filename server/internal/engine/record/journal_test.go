package record

import (
	"errors"
	"math"
	"slices"
	"testing"
)

func TestARunIsWrittenAsItsItemIs(t *testing.T) {
	for _, times := range [][]int64{nil, {math.MaxInt64, math.MinInt64, -5}} {
		run := Run{Incarnation: 1 << 50, Arrival: -7, Values: []float64{1, -0.5, 1e300}, Times: times}
		var got, want Journal
		got.AddRun(&run)
		want.Add(&Item{Kind: arrivalItem, Run: run})
		want.Add(&Item{Kind: RunItem, Run: run})
		if !slices.Equal(got.items, want.items) {
			t.Errorf("with the times %v: got %x, want %x", times, got.items, want.items)
		}
	}
}

func TestEachRunKeepsItsArrival(t *testing.T) {
	want := []int64{5, 5, 0, 9}
	var runs Runs
	var j Journal
	j.AddRun(&Run{Arrival: 5})
	j.Reset()
	for _, arrival := range want {
		run := &Run{Arrival: arrival, Values: []float64{1}}
		j.AddRun(run)
		runs.Add(run)
	}
	for _, each := range []Runs{runs, j.items} {
		var got []int64
		err := each.Each(func(run *Run) error {
			got = append(got, run.Arrival)
			return nil
		})
		if err != nil || !slices.Equal(got, want) {
			t.Errorf("got %v, %v; want %v", got, err, want)
		}
	}
	j.Add(&Item{Kind: ReleaseItem, Writer: "w"})
	if err := Runs(j.items).Each(func(*Run) error { return nil }); !errors.Is(err, ErrDamaged) {
		t.Errorf("a release among runs gave %v", err)
	}
}
