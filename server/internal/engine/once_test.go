package engine_test

import (
	"context"
	"math"
	"slices"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine"
	"github.com/monro/monro/server/internal/engine/commit"
	"github.com/monro/monro/server/internal/engine/dedup"
	"github.com/monro/monro/server/internal/engine/record"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/store"
)

// interruptions are what may come between a batch and its resend. After a crash
// a mark comes from the journal, and after a restart from a checkpoint.
var interruptions = map[string]func(*rig){"nothing": func(*rig) {}, "a crash": (*rig).crash, "a restart": (*rig).restart}

func acrossInterruptions(t *testing.T, test func(r *rig, interrupt func())) {
	for name, interrupt := range interruptions {
		t.Run("after "+name, func(t *testing.T) {
			r := newRig(t, engine.Config{})
			r.create("a", meanSpec)
			test(r, func() { interrupt(r) })
		})
	}
}

func TestAResendGetsTheFirstAnswer(t *testing.T) {
	acrossInterruptions(t, func(r *rig, interrupt func()) {
		req := fromWriter("w", 7, &monrov1.ObserveRequest{Names: []string{"a", "late"}, Counts: []uint32{2, 1}, Values: []float64{1, math.NaN(), 3}})
		first := r.observe(req)
		interrupt()
		r.create("late", `{"mean": {"width": 2}}`) // the batch no longer even fits
		again := r.observe(req)
		if first.GetDuplicate() || !again.GetDuplicate() || first.GetRefused() != 2 {
			r.Fatalf("first %v, again %v", first, again)
		}
		if again.Duplicate = false; !proto.Equal(first, again) {
			r.Fatalf("first %v, again %v", first, again)
		}
		r.expectCount("a", 1)
		r.expectCount("late", 0)
	})
}

func TestAScriptThatStartsAgainAtOneIsRefused(t *testing.T) {
	acrossInterruptions(t, func(r *rig, interrupt func()) {
		other := r.create(r.nameOn((r.live.Shards.Of("a")+1)%rigShards, "b"), meanSpec).GetName()
		r.observe(fromWriter("w", 1, batchFor("a", 1)))
		interrupt()
		err := r.observeError(fromWriter("w", 1, &monrov1.ObserveRequest{Names: []string{other, "a"}, Values: []float64{2, 1}}))
		r.expectError(err, fault.SequenceReused, "sequence 1 for other data")
		r.expectCount("a", 1)
		r.expectCount(other, 0)
	})
}

func TestAnOvertakenBatchIsNotAcknowledged(t *testing.T) {
	acrossInterruptions(t, func(r *rig, interrupt func()) {
		r.observe(fromWriter("w", 2, batchFor("a", 2)))
		interrupt()
		r.expectError(r.observeError(fromWriter("w", 1, batchFor("a", 1))), fault.SequencePassed, "has reached sequence 1 already")
		r.expectCount("a", 1)
	})
}

func TestAcknowledgingTrimsTheReceipts(t *testing.T) {
	acrossInterruptions(t, func(r *rig, interrupt func()) {
		r.observe(fromWriter("w", 1, batchFor("a", 1)))
		r.observe(fromWriter("w", 2, batchFor("a", 2)))
		third := fromWriter("w", 3, batchFor("a", 3))
		third.Acknowledged = 1
		r.observe(third)
		interrupt()
		r.expectError(r.observeError(fromWriter("w", 1, batchFor("a", 1))), fault.SequencePassed, "no answer to it")
		if !r.observe(fromWriter("w", 2, batchFor("a", 2))).GetDuplicate() {
			r.Fatal("batch 2 was forgotten")
		}
		r.expectCount("a", 3)
	})
}

func TestTheWindowOfReceiptsIsBounded(t *testing.T) {
	r := newRig(t, engine.Config{})
	r.create("a", meanSpec)
	for sequence := uint64(1); sequence <= record.MaxReceipts+1; sequence++ {
		r.observe(fromWriter("w", sequence, batchFor("a", 1)))
	}
	r.restart()
	r.expectError(r.observeError(fromWriter("w", 1, batchFor("a", 1))), fault.SequencePassed, "no answer")
	r.observe(fromWriter("w", 2, batchFor("a", 1)))
	r.expectCount("a", record.MaxReceipts+1)
}

func TestAReleasedWriterStartsAfresh(t *testing.T) {
	acrossInterruptions(t, func(r *rig, interrupt func()) {
		r.observe(fromWriter("w", 5, batchFor("a", 1)))
		r.restart() // so that the mark is in a record of its own
		_, err := r.ReleaseWriter(r.Context(), &monrov1.ReleaseWriterRequest{Writer: "w"})
		r.must(err)
		interrupt()
		r.observe(fromWriter("w", 1, batchFor("a", 2)))
		r.expectCount("a", 2)
	})
}

func TestAWriterOutlivesTheRetryPeriodAndTheCap(t *testing.T) {
	r := newRig(t, engine.Config{Limits: engine.Limits{MaxWriters: 1}})
	r.create("a", meanSpec)
	r.observe(fromWriter("w", 1, batchFor("a", 1)))
	r.pass(10 * monrov1.RetryPeriod) // down for all that time
	r.crash()
	r.pass(monrov1.RetryPeriod)
	r.live.Tidy()
	r.expectError(r.observeError(fromWriter("new", 1, batchFor("a", 1))), fault.TooManyWriters, "writers")
	r.observe(fromWriter("w", 1, batchFor("a", 1)))
	r.expectCount("a", 1)

	r.pass(monrov1.RetryPeriod + time.Second)
	r.live.Tidy()
	r.observe(fromWriter("new", 1, batchFor("a", 1)))
	r.expectCount("a", 2)
}

func TestADuplicateWaitsForTheOriginalsCommit(t *testing.T) {
	r := newRig(t, engine.Config{})
	r.create("a", meanSpec)
	begun, end := r.holdNextCommit()
	req := fromWriter("w", 1, batchFor("a", 1))
	original, err := r.NewStream().Submit(r.Context(), req)
	r.must(err)
	<-begun
	duplicate, err := r.NewStream().Submit(r.Context(), req)
	r.must(err)
	end(errDisk)
	for _, answer := range []commit.Answer[*monrov1.ObserveResponse]{original, duplicate} {
		_, err := answer.Wait(r.Context())
		r.expectError(err, fault.Unavailable, "may or may not")
	}
	r.awaitReload()
	r.expectCount("a", 0)
	r.observe(req)
	r.expectCount("a", 1)
}

func TestACommitThatFailsAfterWritingIsNotCountedTwice(t *testing.T) {
	r := newRig(t, engine.Config{})
	r.create("a", meanSpec)
	r.onCommit(func(_ []store.Change, write func() error) error {
		r.store.hook.Store(nil)
		r.must(write())
		return errDisk
	})
	req := fromWriter("w", 1, batchFor("a", 1))
	r.expectError(r.observeError(req), fault.Unavailable, "may or may not")
	r.awaitReload()
	if !r.observe(req).GetDuplicate() {
		t.Fatal("the resend was taken for a new batch")
	}
	r.expectCount("a", 1)
}

func TestALaterBatchIsNeverAppliedWhereAnEarlierWasLost(t *testing.T) {
	r := newRig(t, engine.Config{})
	r.create("a", meanSpec)
	batch := func(sequence uint64) *monrov1.ObserveRequest { return fromWriter("w", sequence, batchFor("a", 1)) }
	stream := r.NewStream()
	begun, end := r.holdNextCommit()
	_, err := stream.Submit(r.Context(), batch(1))
	r.must(err)
	<-begun
	second, err := stream.Submit(r.Context(), batch(2)) // in the next commit, on top of the first
	r.must(err)
	end(errDisk)
	_, err = second.Wait(r.Context())
	r.expectError(err, fault.Unavailable, "")
	r.awaitReload()
	_, err = stream.Submit(r.Context(), batch(3)) // as if the sender had not heard yet
	r.expectError(err, fault.Unavailable, "")

	for sequence := range uint64(3) {
		r.observe(batch(sequence + 1))
	}
	r.expectCount("a", 3)
}

func TestASlowDiskHoldsWritesBack(t *testing.T) {
	r := newRig(t, engine.Config{})
	r.create("a", meanSpec)
	begun, end := r.holdNextCommit()
	stream := r.NewStream()
	_, err := stream.Submit(r.Context(), batchFor("a", 1))
	r.must(err)
	<-begun
	_, err = stream.Submit(r.Context(), batchFor("a", make([]float64, commit.MaxGroupBytes/8)...))
	r.must(err)
	impatient, cancel := context.WithCancel(r.Context())
	cancel()
	if _, err = stream.Submit(impatient, batchFor("a", 1)); err == nil {
		t.Fatal("a write was admitted to a full group")
	}
	end(nil)
	r.observe(batchFor("a", 1))
	r.expectCount("a", commit.MaxGroupBytes/8+2)
}

func TestARepeatedFilterCallGetsTheFirstOutputs(t *testing.T) {
	acrossInterruptions(t, func(r *rig, interrupt func()) {
		r.create("f", filterSpec)
		req := &monrov1.FilterRequest{Name: "f", Inputs: []float64{1, 2}, Targets: []float64{3, 4}, Writer: "w", Sequence: 1}
		for range 2 {
			response, err := r.Filter(r.Context(), req)
			r.must(err)
			// After the first sample w = (0.1 x 3 x 1, 0), so the second output is 0.6.
			if got := slices.Concat(response.GetOutputs(), response.GetErrors()); len(got) != 4 || got[0] != 0 || math.Abs(got[1]-0.6) > 1e-15 || got[2] != 3 || math.Abs(got[3]-3.4) > 1e-15 {
				r.Fatalf("got %v", response)
			}
			interrupt()
		}
		r.expectCount("f", 2)
	})
}

func TestARepeatedResetOrDeleteErasesNothingNewer(t *testing.T) {
	acrossInterruptions(t, func(r *rig, interrupt func()) {
		first := r.get("a").GetIncarnation()
		reset := &monrov1.ResetEstimatorRequest{Name: "a", Incarnation: &first}
		r.observe(batchFor("a", 1, 2))
		second, err := r.ResetEstimator(r.Context(), reset)
		r.must(err)
		r.observe(batchFor("a", 3))
		interrupt()
		_, err = r.ResetEstimator(r.Context(), reset)
		r.must(err)
		r.expectCount("a", 1)

		remove := &monrov1.DeleteEstimatorRequest{Name: "a", Incarnation: &second.Incarnation}
		_, err = r.DeleteEstimator(r.Context(), remove)
		r.must(err)
		interrupt()
		if third := r.create("a", meanSpec).GetIncarnation(); third <= second.GetIncarnation() || second.GetIncarnation() <= first {
			r.Fatalf("the incarnations are %d, %d, %d", first, second.GetIncarnation(), third)
		}
		_, err = r.DeleteEstimator(r.Context(), remove)
		r.expectError(err, fault.StaleIncarnation, "reset or replaced")
		_, err = r.ResetEstimator(r.Context(), reset)
		r.expectError(err, fault.StaleIncarnation, "reset or replaced")
		interrupt()
		r.expectCount("a", 0) // the journal of the earlier lives is not its own
	})
}

func filterBlock(sequence uint64, samples int) *monrov1.FilterRequest {
	return &monrov1.FilterRequest{Name: "f", Inputs: make([]float64, samples), Targets: make([]float64, samples), Writer: "w", Sequence: sequence}
}

func (r *rig) filterError(req *monrov1.FilterRequest) error {
	_, err := r.Filter(r.Context(), req)
	return err
}

func TestAFilterStreamStopsWhereABlockWasLost(t *testing.T) {
	r := newRig(t, engine.Config{})
	r.create("f", filterSpec)
	stream := r.NewStream()
	begun, end := r.holdNextCommit()
	original, err := stream.SubmitFilter(r.Context(), filterBlock(1, 1))
	r.must(err)
	<-begun
	duplicate, err := r.NewStream().SubmitFilter(r.Context(), filterBlock(1, 1))
	r.must(err)
	end(errDisk)
	for _, answer := range []commit.Answer[*monrov1.FilterResponse]{original, duplicate} {
		_, err := answer.Wait(r.Context())
		r.expectError(err, fault.Unavailable, "may or may not")
	}
	r.awaitReload()
	_, err = stream.SubmitFilter(r.Context(), filterBlock(2, 1))
	r.expectError(err, fault.Unavailable, "")
	r.expectCount("f", 0)
}

func TestAFiltersReceiptsAreCheckedAndBounded(t *testing.T) {
	r := newRig(t, engine.Config{})
	r.create("f", filterSpec)
	r.must(r.filterError(filterBlock(1, 1)))
	other := filterBlock(1, 1)
	other.Targets[0] = 5
	r.expectError(r.filterError(other), fault.SequenceReused, "other data")
	r.must(r.filterError(filterBlock(2, dedup.MaxKeptOutputs)))
	r.expectError(r.filterError(filterBlock(1, 1)), fault.SequencePassed, "no answer")
	r.expectCount("f", 1+dedup.MaxKeptOutputs)
}

func TestAResendKeepsItsWriterRemembered(t *testing.T) {
	r := newRig(t, engine.Config{})
	r.create("a", meanSpec)
	for range 3 {
		r.observe(fromWriter("w", 1, batchFor("a", 1)))
		r.pass(monrov1.RetryPeriod)
		r.live.Tidy()
	}
	r.expectCount("a", 1)
}

func TestAnIncarnationThatWasSeenButLostIsNotUsedAgain(t *testing.T) {
	r := newRig(t, engine.Config{})
	before := r.powerCut(0, nil)
	lost := r.create("a", meanSpec).GetIncarnation() // as a read may see it before its commit
	r.pass(time.Millisecond)
	r.reopenOn(before)
	if again := r.create("a", meanSpec).GetIncarnation(); again == lost {
		t.Fatalf("the incarnation %d was used twice", lost)
	}
}
