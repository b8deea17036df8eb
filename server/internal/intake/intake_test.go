package intake

import (
	"bytes"
	"errors"
	"runtime"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"google.golang.org/protobuf/proto"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/fault"
)

func TestLargeRequestsLeaveRoomForSmallOnes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := NewBudget(16 << 20)
		large := b.Open()
		if err := large.Charge(t.Context(), 12<<20+1); !IsTooLarge(err) {
			t.Errorf("what could never fit: %v", err)
		}
		if err := errors.Join(large.Charge(t.Context(), 12<<20), b.Open().Charge(t.Context(), smallCost)); err != nil {
			t.Fatal(err)
		}
		began := time.Now()
		if err := b.Open().Charge(t.Context(), smallCost+1); fault.ReasonOf(err) != fault.Overloaded || time.Since(began) != patience {
			t.Errorf("another large one: %v, after %v", err, time.Since(began))
		}
		time.AfterFunc(patience/2, large.Close)
		if err := b.Open().Charge(t.Context(), 11<<20); err != nil {
			t.Errorf("one that room is made for: %v", err)
		}
	})
}

func TestOfRequestsThatWaitForEachOtherTheFirstGetsThrough(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := NewBudget(16 << 20)
		first, second := b.Open(), b.Open()
		if err := errors.Join(first.Charge(t.Context(), 5<<20), second.Charge(t.Context(), 5<<20)); err != nil {
			t.Fatal(err)
		}
		grown := make(chan error)
		go func() { grown <- first.Charge(t.Context(), 12<<20) }()
		synctest.Wait()
		if err := second.Charge(t.Context(), 12<<20); fault.ReasonOf(err) != fault.Overloaded {
			t.Errorf("the second: %v", err)
		}
		second.Close()
		if err := <-grown; err != nil {
			t.Errorf("the first: %v", err)
		}
	})
}

func TestAStreamWaitsForItsOwnAnswersHoweverLongTheyTake(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := NewBudget(16 << 20)
		stream := b.Open()
		for i := range time.Duration(3) {
			began := time.Now()
			if err := stream.Charge(t.Context(), 2<<20); err != nil || time.Since(began) != min(i, 1)*time.Hour {
				t.Fatalf("request %d: %v, after %v", i, err, time.Since(began))
			}
			stream.Arrived()
			time.AfterFunc(time.Hour, stream.Answered)
		}
		stream.Close()
		if stream.Answered(); b.used != 0 {
			t.Errorf("%d bytes are still in use", b.used)
		}
	})
}

func TestWireCostCoversWhatDecodingAllocates(t *testing.T) {
	const n = 100_000
	for name, message := range map[string]proto.Message{
		"values":     &monrov1.ObserveRequest{Values: make([]float64, n)},
		"times":      &monrov1.ObserveRequest{Times: make([]int64, n)},
		"names":      &monrov1.ObserveRequest{Names: make([]string, n)},
		"results":    &monrov1.TellRequest{Results: slices.Repeat([]*monrov1.Result{{}}, n)},
		"parameters": &monrov1.Spec{Kind: &monrov1.Spec_Root{Root: &monrov1.RootSpec{Parameters: slices.Repeat([]*monrov1.Parameter{{}}, n)}}},
	} {
		wire, err := proto.Marshal(message)
		cost, costErr := WireCost(wire, message.ProtoReflect().Descriptor())
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		err = errors.Join(err, costErr, proto.Unmarshal(wire, message))
		runtime.ReadMemStats(&after)
		if allocated := int64(after.TotalAlloc - before.TotalAlloc); err != nil || cost < allocated {
			t.Errorf("%s: charged %d for %d bytes: %v", name, cost, allocated, err)
		}
	}
}

func TestWireCostRefusesWhatIsBrokenOrInShreds(t *testing.T) {
	run, _ := proto.Marshal(&monrov1.ObserveRequest{Values: []float64{1}})
	for _, wire := range [][]byte{run[:len(run)-1], {0xff}, bytes.Repeat(run, maxRuns+1)} {
		if _, err := WireCost(wire, (&monrov1.ObserveRequest{}).ProtoReflect().Descriptor()); fault.ReasonOf(err) != fault.InvalidRequest {
			t.Errorf("%x: %v", wire, err)
		}
	}
}
