package intake

import (
	"runtime"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"google.golang.org/protobuf/proto"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/fault"
)

func TestNoFloodOfRepliesShutsOutWhatIsSmaller(t *testing.T) {
	b := NewBudget(64 << 20)
	flood := func(cost int64, to *Connection) (admitted int) {
		for b.OpenReply(to).TryReserve(cost) {
			admitted++
		}
		return admitted
	}
	behind := &Connection{}
	behind.Unsent.Store(PieceBytes + 1)
	got := []int{flood(4<<20, nil), flood(tinyCost, behind), flood(smallCost, nil), flood(tinyCost, nil)}
	if want := []int{12, 0, 8, 16}; !slices.Equal(got, want) {
		t.Errorf("%v were admitted; want %v", got, want)
	}
	if err := b.Open().Charge(t.Context(), smallCost); err != nil {
		t.Errorf("a small request: %v", err)
	}
}

func TestWhatCannotBeRefusedShutsOutNothingSmall(t *testing.T) {
	b := NewBudget(16 << 20)
	long := b.OpenReply(nil)
	long.Hold(1 << 30)
	if err := b.Open().Charge(t.Context(), smallCost); err != nil || !b.OpenReply(nil).TryReserve(tinyCost) {
		t.Errorf("a small request or reply has no room: %v", err)
	}
	if b.OpenReply(nil).TryReserve(tinyCost + 1) {
		t.Error("a larger reply was admitted")
	}
	if long.Release(1 << 30); b.Used() != smallCost+tinyCost {
		t.Errorf("%d bytes are in use", b.Used())
	}
}

func TestAReplyOfAnySizeFitsWhenItIsAlone(t *testing.T) {
	b := NewBudget(16 << 20)
	small, huge := b.OpenReply(nil), b.OpenReply(nil)
	if !small.TryReserve(tinyCost) || !huge.TryReserve(1<<30) || !small.TryReserve(tinyCost) || b.OpenReply(nil).TryReserve(smallCost+1) {
		t.Errorf("with %d bytes charged, the huge reply should fit beside the small one only", b.Used())
	}
	small.Close()
	huge.Close()
	if huge.Hold(1); b.Used() != 0 {
		t.Errorf("%d bytes are still in use", b.Used())
	}
}

func TestWhoWaitsForRoomForAReply(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := NewBudget(16 << 20)
		first, second, stream := b.OpenReply(nil), b.OpenReply(nil), b.OpenReply(nil)
		first.Hold(7 << 20)
		second.Hold(5 << 20)
		stream.BePatient()
		begin := func(r *Reply) <-chan error {
			done := make(chan error, 1)
			go func() { done <- r.Reserve(t.Context(), 4<<20) }()
			synctest.Wait()
			return done
		}
		refused := func(who string, done <-chan error, after time.Duration) {
			t.Helper()
			began := time.Now()
			if err := <-done; fault.ReasonOf(err) != fault.Overloaded || time.Since(began) != after {
				t.Errorf("%s: %v, after %v", who, err, time.Since(began))
			}
		}
		streamed, waiting := begin(stream), begin(b.OpenReply(nil))
		for range maxWaitingReplies - 1 {
			begin(b.OpenReply(nil))
		}
		refused("one too many", begin(b.OpenReply(nil)), 0)
		refused("a new one", waiting, patience)
		outgrown, grown := begin(second), begin(first)
		refused("the smaller of two that grow", outgrown, 0)
		second.Close()
		if err := <-grown; err != nil {
			t.Errorf("the larger of two that grow: %v", err)
		}
		time.AfterFunc(time.Hour, first.Close)
		if err := <-streamed; err != nil {
			t.Errorf("a stream under way: %v", err)
		}
	})
}

func TestDecodingCostCoversWhatAReplyHolds(t *testing.T) {
	live := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	for _, component := range []*monrov1.Component{{Label: "0"}, {Label: "0", Value: new(1.0), Last: new(1.0), Figures: map[string]float64{"a": 1, "b": 2}}} {
		want := &monrov1.Estimate{Components: slices.Repeat([]*monrov1.Component{component}, 50_000)}
		wire, err := proto.Marshal(want)
		got := &monrov1.Estimate{}
		got.ProtoReflect().SetUnknown(wire)
		cost, before := DecodingCost(got), live()
		if err == nil {
			err = Decode(got)
		}
		if held := live() - before; err != nil || cost < held || !proto.Equal(got, want) {
			t.Errorf("charged %d for %d bytes, of %v: %v", cost, held, component, err)
		}
	}
}
