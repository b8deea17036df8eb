package coverage

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/monro/monro/server/internal/engine/record"
)

type point struct {
	time  int64
	value float64
}

// A series takes batches as the engine does: it sieves one, and adds each run between the repeats.
type series struct {
	record.Coverage
	skips   Skips
	arrival time.Duration
}

func (s *series) send(batch []point) (counted int) {
	var times []int64
	var values []float64
	for _, p := range batch {
		times, values = append(times, p.time), append(values, p.value)
	}
	repeats := make([]bool, len(batch))
	new(Sieve).Mark(&s.Coverage, times, values, repeats)
	for from := 0; from < len(batch); from++ {
		to := from
		for to < len(batch) && !repeats[to] {
			to++
		}
		if to > from {
			Add(&s.Coverage, &record.Run{Arrival: int64(s.arrival), Times: times[from:to], Values: values[from:to]})
		}
		counted, from = counted+to-from, to
	}
	s.skips.Note(&s.Coverage, times, len(batch)-counted, int64(s.arrival))
	return counted
}

func (s *series) expect(t *testing.T, what string, batch []point, want int) {
	t.Helper()
	if got := s.send(batch); got != want {
		t.Fatalf("%s: %d of %d counted; want %d", what, got, len(batch), want)
	}
}

func (s *series) losing() bool { return s.skips.Losing(int64(s.arrival)) > 0 }

// stream has n points with values that differ, each so long after the one before.
func stream(n int, start int64, wait func() int64) []point {
	points := make([]point, n)
	for i := range points {
		start += wait()
		points[i] = point{start, float64(i)}
	}
	return points
}

func every(step time.Duration) func() int64 { return func() int64 { return int64(step) } }

func atRandom(rng *rand.Rand, mean float64) func() int64 {
	return func() int64 { return int64(math.Round(mean * rng.ExpFloat64())) }
}

func TestShuffledBatchesCountAndTheirResendsDoNot(t *testing.T) {
	for _, c := range []struct {
		batches, size int
		wait          float64 // the mean, or 0 for a steady pace
	}{{30, 1, 0}, {30, 1, 1e9}, {300, 3, 0}, {1000, 100, 0}, {500, 100, 1e6}, {40, 200, 0.4}} {
		for seed := range uint64(3) {
			rng, wait := rand.New(rand.NewPCG(seed, 1)), every(time.Second)
			if c.wait > 0 {
				wait = atRandom(rng, c.wait)
			}
			all, s := stream(c.batches*c.size, -1e12, wait), &series{}
			batches := slices.Collect(slices.Chunk(all, c.size))
			rng.Shuffle(len(batches), func(i, j int) { batches[i], batches[j] = batches[j], batches[i] })
			for i, batch := range batches {
				s.expect(t, fmt.Sprint(c, " batch ", i), batch, len(batch))
				again := batches[rng.IntN(i+1)]
				s.expect(t, "part of an earlier one", again[rng.IntN(len(again)):], 0)
			}
			for batch := range slices.Chunk(all, 777) {
				s.expect(t, "all, regrouped", batch, 0)
			}
		}
	}
}

func TestARequestThatJoinsTwoBatchesLeavesRoomForTheOneBetween(t *testing.T) {
	for _, missing := range []int{1, 100} {
		all, s := stream(200+missing, 0, every(time.Second)), &series{}
		s.expect(t, "both", slices.Concat(all[:100], all[100+missing:]), 200)
		s.expect(t, "everything", all, missing)
	}
}

func TestOldNightsDoNotCrowdOutABatchThatIsRetried(t *testing.T) {
	s, now := &series{}, int64(0)
	for range 200 {
		s.arrival += 24 * time.Hour
		now += int64(24 * time.Hour)
		s.expect(t, "a day", stream(100, now, every(time.Second)), 100)
	}
	today := stream(400, now+int64(time.Hour), every(time.Second))
	for i := range today {
		if s.arrival += time.Second; i != 10 {
			s.expect(t, "a reading", today[i:i+1], 1)
		}
	}
	s.expect(t, "the retry, after more than six minutes", today[10:11], 1)
}

func TestAnOldOutageStaysOpenForItsBackfill(t *testing.T) {
	all, s := stream(20_000, 0, every(time.Minute)), &series{}
	for i := range all {
		if s.arrival += time.Minute; i < 100 || i >= 200 {
			s.expect(t, "a reading", all[i:i+1], 1)
		}
	}
	s.expect(t, "the logger's file", all[:1000], 100)
}

func TestRequestsOfOnePointMayOvertakeEachOther(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 1))
	const threads = 8
	s := &series{}
	for group := range slices.Chunk(stream(20_000, 0, func() int64 { return 1 + atRandom(rng, 1e6)() }), threads) {
		for _, i := range rng.Perm(len(group)) {
			s.arrival += time.Millisecond
			s.expect(t, "a point", group[i:i+1], 1)
		}
	}
}

func TestBatchesMayShareTheSecondBetweenThem(t *testing.T) {
	for _, size := range []int{1, 7, 1000} {
		rng := rand.New(rand.NewPCG(3, 1))
		all, s := stream(8000, 0, func() int64 { return int64(rng.IntN(15) / 14) }), &series{}
		for batch := range slices.Chunk(all, size) {
			s.expect(t, "a batch", batch, len(batch))
		}
		s.expect(t, "all of them again", all, 0)
	}
}

func TestEqualObservationsAtOneTimeAreMatchedOneForOne(t *testing.T) {
	s, a, b := &series{}, point{5, 1}, point{5, 2}
	s.expect(t, "two", []point{a, a}, 2)
	s.expect(t, "one of them", []point{a}, 0)
	s.expect(t, "both, with others", []point{a, b, a, a}, 2)
	s.expect(t, "all again", []point{b, a, a, a}, 0)

	crowd := stream(record.MaxEdges+1, 9, every(0))
	s.expect(t, "more than can be kept", crowd, len(crowd))
	s.expect(t, "those again", crowd, 0)
}

func TestExtremeTimesBlockNothing(t *testing.T) {
	all, s := stream(5000, 0, every(time.Second)), &series{}
	extremes := []point{{math.MinInt64, 0}, {math.MaxInt64, 0}}
	s.expect(t, "with the first", slices.Concat(all[:50], extremes), 52)
	for batch := range slices.Chunk(all[50:], 5) {
		s.expect(t, "a batch", batch, 5)
	}
	s.expect(t, "all again", slices.Concat(extremes, all), 0)
}

// Whatever is sent, nothing counts twice, and what is kept can be stored.
func TestChaosCountsNothingTwiceAndStaysBounded(t *testing.T) {
	for seed := range uint64(20) {
		rng, s := rand.New(rand.NewPCG(seed, 4)), &series{}
		reach, sent := int64(1)<<(4+2*seed), [][]point{}
		for range 150 {
			batch := make([]point, 1+rng.IntN(1<<rng.IntN(9)))
			for i := range batch {
				batch[i] = point{rng.Int64N(reach) - reach/2, float64(rng.IntN(300))}
			}
			s.arrival += time.Duration(rng.IntN(100)-10) * time.Second
			s.send(batch)
			sent = append(sent, batch)
			s.expect(t, "a resend", sent[rng.IntN(len(sent))], 0)
		}
		meta := record.Estimator{Meta: &record.Meta{Coverage: &s.Coverage}, Model: &time.Time{}}
		if _, err := meta.AppendSnapshot(nil); err != nil {
			t.Fatal(seed, err)
		}
	}
}

func TestASteadySensorStaysSmall(t *testing.T) {
	all, s := stream(10_000, 0, every(time.Second)), &series{}
	for i := range all {
		s.arrival += time.Second
		s.send(all[i : i+1])
	}
	if size := Size(&s.Coverage); size > 2048 {
		t.Errorf("it holds %d bytes", size)
	}
}

func TestLossIsToldFromAResend(t *testing.T) {
	batches := slices.Collect(slices.Chunk(stream(20_000, 0, every(time.Second)), 1000))
	s := &series{}
	for _, batch := range slices.Concat(batches, batches) {
		s.send(batch)
	}
	if s.losing() {
		t.Error("one resend of everything was taken for loss")
	}

	for cause, batch := range map[string]func(round int64) []point{
		"a second sender":    func(round int64) []point { return stream(50, round/2*5000+round%2*50, every(100)) },
		"a clock that stuck": func(int64) []point { return []point{{7, 1}} },
		"equal events":       func(round int64) []point { return []point{{round / 2, 1}} },
	} {
		s := &series{}
		for round := range int64(12) {
			s.send(batch(round))
		}
		if !s.losing() {
			t.Errorf("the loss from %s went unreported", cause)
		}
		for _, p := range stream(60, 1e12, every(time.Second)) {
			s.send([]point{p})
		}
		if s.losing() {
			t.Errorf("the report of %s outlasted it", cause)
		}
	}
}

func BenchmarkOnePointAtATime(b *testing.B) {
	c, run := &record.Coverage{}, &record.Run{Times: []int64{0}, Values: []float64{1}}
	for b.Loop() {
		run.Times[0]++
		Add(c, run)
	}
}
