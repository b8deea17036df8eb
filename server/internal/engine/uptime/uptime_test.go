package uptime

import (
	"errors"
	"math/rand/v2"
	"testing"
	"testing/synctest"
	"time"

	"github.com/monro/monro/server/internal/engine/record"
)

// The truth is a tick-by-tick account of a random history.
func TestALogAgreesWithACountOfTicks(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	const ticks = 200
	var log Log
	up := make([]bool, ticks)
	for now := range int64(ticks) {
		switch random.IntN(8) {
		case 0:
			log.Down(now + 1)
		case 1:
			log = Resume(log.Stored(), now+1)
		default:
			up[now] = true
			log.Up(now + 1)
		}
	}
	var served time.Duration
	for from := int64(ticks - 1); from >= 0; from-- {
		if up[from] {
			if served++; log.Horizon(served, ticks) != from {
				t.Fatalf("the horizon of %d ticks is %d, want %d", served, log.Horizon(served, ticks), from)
			}
		}
		if sure, hopeful := log.Served(from, ticks+5, false), log.Served(from, ticks+5, true); sure != served || hopeful != served+5 {
			t.Fatalf("since %d it has served %d, or %d with a steady beat; want %d, and 5 more", from, sure, hopeful, served)
		}
	}
}

func TestAFullLogErrsTowardsOutages(t *testing.T) {
	var log Log
	const cycles = record.MaxOutages + 10
	for cycle := range int64(cycles) {
		log.Down(2*cycle + 1)
		log.Up(2*cycle + 2)
	}
	if kept, served := len(log.Stored().Outages), log.Served(0, 2*cycles, true); kept != record.MaxOutages || served != record.MaxOutages {
		t.Errorf("it keeps %d outages, and has served %d; want only the gaps after those kept", kept, served)
	}
}

func TestAClockThatStepsBackForgetsLaterOutages(t *testing.T) {
	log := Resume(record.Uptime{Alive: 50}, 100)
	log.Up(70)
	if served := log.Served(0, 100, true); served != 80 {
		t.Errorf("it has served %d; want all but 50 to 70", served)
	}
}

func TestTimeIsServedOnlyBetweenTwoGoodBeats(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var h Heartbeat
		expect := func(after time.Duration, obstacle error, want bool) {
			t.Helper()
			time.Sleep(after)
			noted := !want
			if got := h.Beat(func() error { return obstacle }, func(served bool) { noted = served }); got != want || noted != want {
				t.Errorf("got %v and noted %v, want %v", got, noted, want)
			}
		}
		expect(0, nil, false)
		expect(BeatPeriod, nil, true)
		expect(BeatPeriod, errors.New("the disk is full"), false)
		expect(BeatPeriod, nil, false)
		expect(BeatPeriod, nil, true)
		expect(maxBeatGap, nil, false)
		h.End()
		expect(BeatPeriod, nil, false)
	})
}
