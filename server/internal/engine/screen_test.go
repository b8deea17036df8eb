package engine_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine"
	"github.com/monro/monro/server/internal/fault"
)

func timed(name string, times ...int64) *monrov1.ObserveRequest {
	return &monrov1.ObserveRequest{Names: []string{name}, Values: ramp(len(times)), Times: times}
}

func skippingRepeats(req *monrov1.ObserveRequest) *monrov1.ObserveRequest {
	req.SkipRepeats = true
	return req
}

func wantingNewer(req *monrov1.ObserveRequest) *monrov1.ObserveRequest {
	req.OnlyNewer = true
	return req
}

// Reading n has the value n, and shares its time with up to two others. A set of them is the truth.
func TestShuffledSplitAndRepeatedBatchesCountOnceThroughCrashes(t *testing.T) {
	const batches, size = 30, 40
	for seed := range uint64(6) {
		rng, r := rand.New(rand.NewPCG(seed, 15)), newRig(t, engine.Config{PieceBytes: 1})
		names := []string{r.nameOn(0, "a"), r.nameOn(0, "b"), r.nameOn(1, "c")}
		for _, name := range names {
			r.create(name, meanSpec)
		}
		counted := map[float64]bool{}
		request := func(readings []float64) *monrov1.ObserveRequest {
			req := &monrov1.ObserveRequest{Names: names, SkipRepeats: true}
			for range names {
				req.Counts, req.Values = append(req.Counts, uint32(len(readings))), append(req.Values, readings...)
				for _, n := range readings {
					req.Times = append(req.Times, int64(n)/3*int64(time.Second))
				}
			}
			return req
		}
		send := func(readings []float64) {
			if err := r.observeError(request(readings)); err != nil && fault.ReasonOf(err) != fault.NotNewer {
				t.Fatal(err)
			}
			for _, n := range readings {
				counted[n] = true
			}
		}
		all, order := slices.Collect(slices.Chunk(ramp(batches*size), size)), rng.Perm(batches)
		for i, place := range order {
			batch, cut := all[place], 1+rng.IntN(size-1)
			switch rng.IntN(5) {
			case 0: // the power fails while the batch is in doubt
				_, err := r.NewStream().Submit(t.Context(), request(batch))
				r.must(err)
				r.reopenOn(r.powerCut(rng.IntN(100), rng))
			case 1:
				send(batch)
				r.crash()
			case 2:
				r.restart()
			}
			send(batch[cut:])
			if earlier := order[rng.IntN(i+1)]; earlier != place {
				send(slices.Concat(all[earlier], batch[:cut]))
			}
			send(batch)
			for _, name := range names {
				r.expectCount(name, uint64(len(counted)))
			}
		}
		send(ramp(batches * size))
		r.expectCount(names[0], batches*size)
		if mean := r.get(names[0]).GetComponents()[0].GetValue(); math.Abs(mean-(batches*size-1)/2.0) > 1e-9 {
			t.Errorf("seed %d: the mean is %v", seed, mean)
		}
	}
}

func TestEqualTimesOfOneBatchCountWhereverTheirNameComes(t *testing.T) {
	acrossInterruptions(t, func(r *rig, interrupt func()) {
		batch := &monrov1.ObserveRequest{Names: []string{"a", "a", "a", "a"}, Values: []float64{1, 1, 1, 1}, Times: []int64{5, 9, 5, 9}, SkipRepeats: true}
		r.observe(batch)
		interrupt()
		r.expectError(r.observeError(batch), fault.NotNewer, "taken for a resend")
		r.expectCount("a", 4)
		r.expectError(r.observeError(wantingNewer(batch)), fault.MalformedBatch, "both")
	})
}

func TestATimeFarAheadBlocksNothing(t *testing.T) {
	for _, rule := range []func(*monrov1.ObserveRequest) *monrov1.ObserveRequest{skippingRepeats, wantingNewer} {
		acrossInterruptions(t, func(r *rig, interrupt func()) {
			now := r.clock.Load()
			far := now + int64(10*365*24*time.Hour)
			r.observe(rule(timed("a", now-2, far)))
			r.observe(timed("a", far+1))
			interrupt()
			r.observe(rule(timed("a", now-1, now)))
			interrupt()
			r.expectError(r.observeError(rule(timed("a", now-2, far))), fault.NotNewer, "its time")
			r.expectCount("a", 5)
		})
	}
}

func TestAChangeOfRuleCountsNothingTwice(t *testing.T) {
	acrossInterruptions(t, func(r *rig, interrupt func()) {
		r.observe(wantingNewer(timed("a", 10, 20)))
		interrupt()
		r.observe(skippingRepeats(timed("a", 10, 20, 5)))
		r.expectCount("a", 3)
	})
}

func TestSpansAreChargedAndExported(t *testing.T) {
	r := newRig(t, engine.Config{})
	r.create("a", meanSpec)
	before := r.live.Stats().EstimatorBytes
	for at := range int64(40) {
		r.observe(skippingRepeats(timed("a", at)))
	}
	if grown := r.live.Stats().EstimatorBytes - before; grown < 40*16 {
		t.Errorf("40 spans were charged %d bytes", grown)
	}
	other := newRig(t, engine.Config{})
	_, err := other.ImportEstimators(t.Context(), &monrov1.ImportEstimatorsRequest{Snapshots: r.export()})
	r.must(err)
	other.expectError(other.observeError(skippingRepeats(timed("a", 3))), fault.NotNewer, "resend")
}

// levelAt is 500 readings around a level, a second apart.
func levelAt(name string, level float64, from int64) *monrov1.ObserveRequest {
	req := &monrov1.ObserveRequest{Names: []string{name}, SkipRepeats: true}
	for n := range int64(500) {
		req.Values, req.Times = append(req.Values, level+math.Sin(float64(n*n))/10), append(req.Times, from+n*int64(time.Second))
	}
	return req
}

func TestALateBatchIsNotTakenForThePresent(t *testing.T) {
	const length = int64(500 * time.Second)
	for _, spec := range []string{`{"tracker": {}}`, `{"tracker": {"halfLifeDuration": "10s"}}`, `{"quantile": {"probabilities": [0.5], "memoryDuration": "60s"}}`, `{"tracker": {"step": 0.1}}`} {
		r := newRig(t, engine.Config{})
		r.create("a", spec)
		expectLevel := func(when string, want float64) {
			t.Helper()
			got := r.get("a")
			// A constant step has no use for times, and can only own up.
			ownsUp := strings.Contains(spec, "step") && got.GetStatus() == monrov1.Status_STATUS_UNRELIABLE
			if math.Abs(got.GetComponents()[0].GetValue()-want) > 1 != ownsUp {
				t.Errorf("%s %s: got %v; want %v", spec, when, got, want)
			}
		}
		start := r.clock.Load() - 5*length
		for _, n := range []int64{0, 1, 3, 4, 2} {
			r.observe(levelAt("a", float64(10*n), start+n*length))
		}
		expectLevel("after a late batch", 40)
		r.crash()
		expectLevel("after its replay", 40)

		for n := range int64(5) {
			r.pass(time.Minute)
			r.observe(levelAt("a", 70, n*length))
		}
		expectLevel("after the sender's clock was set back", 70)
	}
}
