package alert_test

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/monro/monro/server/internal/store"
	"github.com/monro/monro/server/internal/webhook"
)

var (
	errDown    = &webhook.Failure{Reason: "down"}
	errRefused = &webhook.Failure{Reason: "refused", Refused: true}
)

// expectEachOnce wants one alert for each name.
func (r *rig) expectEachOnce(posts []received, names []string) {
	r.Helper()
	var got []string
	for _, a := range alertsOf(posts) {
		got = append(got, a.Name)
	}
	if slices.Sort(got); !slices.Equal(got, slices.Sorted(slices.Values(names))) {
		r.Fatalf("got %d alerts, for %d names; want one for each of %d", len(got), len(slices.Compact(got)), len(names))
	}
}

func TestAnOutageIsAFewPosts(t *testing.T) {
	const size, patience = 10_000, 10 * time.Second
	for name, c := range map[string]struct{ seconds, mostPosts int }{"at once": {1, 4}, "over a minute": {50, 10}} {
		t.Run(name, func(t *testing.T) {
			simulate(t, func(r *rig) {
				r.disk = nil
				r.restart()
				names, silentFrom := r.fleet(size), map[string]time.Time{}
				for group := range slices.Chunk(names, size/c.seconds) {
					r.observeEach(group)
					for _, name := range group {
						silentFrom[name] = time.Now().Add(patience)
					}
					time.Sleep(time.Second)
				}
				time.Sleep(time.Minute)
				_, posts := r.take()
				if r.expectEachOnce(posts, names); len(posts) > c.mostPosts {
					r.Errorf("%d posts; want at most %d", len(posts), c.mostPosts)
				}
				for _, post := range posts {
					for _, a := range post.Alerts {
						if late := post.time.Sub(silentFrom[a.Name]); late < 0 || late > promise || a.Estimate == nil || post.bytes > 4<<20 {
							r.Fatalf("%+v came after %v, in a post of %d bytes", a, late, post.bytes)
						}
					}
				}
			})
		})
	}
}

func TestARestartNeitherRepeatsNorClears(t *testing.T) {
	for name, restart := range map[string]func(*rig){
		"a clean one": (*rig).restart,
		"a kill":      (*rig).kill,
		"a handover": func(r *rig) {
			r.live.Shards.Release([]int{0, 1, 2, 3})
			time.Sleep(time.Minute)
			for shard := range rigShards {
				r.must(r.live.Shards.Acquire(r.Context(), shard))
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, func(r *rig) {
				r.healthy("a")
				r.freeze("a")
				r.create("b", impatientSpec)
				r.observe("b", 1)
				r.expectAfter(time.Minute, "a stuck raised", "b silent raised")
				restart(r)
				r.expectAfter(time.Hour)
				restart(r)
				r.observe("b", 1)
				r.expectAfter(9*time.Second, "b silent cleared recovered")
				r.remove("b")

				// What was not delivered is kept, even if the notice has gone again, and keeps its id.
				r.answer(errDown)
				r.thaw("a")
				time.Sleep(promise)
				tried, _ := r.take()
				r.freeze("a")
				r.freeze("a")
				r.observe("a", slices.Repeat([]float64{20.5}, 500)...)
				time.Sleep(promise)
				restart(r)
				r.answer(nil)
				if alerts := r.expectAfter(time.Minute, "a stuck cleared recovered", "a stuck raised"); alerts[0].ID != tried[0].Alerts[0].ID {
					r.Errorf("%+v was tried as %+v", alerts[0], tried[0].Alerts[0])
				}
			})
		})
	}
}

func TestAHandoverWaitsForThePostUnderWay(t *testing.T) {
	simulate(t, func(r *rig) {
		begun := make(chan struct{}, 2)
		r.judge(func(context.Context, received) error {
			begun <- struct{}{}
			time.Sleep(time.Second)
			return nil
		})
		r.healthy("a")
		r.freeze("a")
		<-begun
		shard := r.live.Shards.Of("a")
		r.live.Shards.Release([]int{shard})
		r.kill() // so that only the disk can tell the next owner
		r.expectAfter(time.Minute, "a stuck raised")
	})
}

func TestNothingIsPostedThatIsNotDurable(t *testing.T) {
	simulate(t, func(r *rig) {
		r.healthy("a")
		r.freeze("a")
		r.disk.locked(func() { r.disk.failure = errors.New("the disk failed") })
		r.expectAfter(time.Minute)
		r.disk.locked(func() { r.disk.failure = nil })
		r.expectAfter(time.Minute, "a stuck raised")
	})
}

func TestAFullDiskStopsNoAlertAndMakesNothingSilent(t *testing.T) {
	simulate(t, func(r *rig) {
		r.healthy("a")
		r.freeze("a")
		r.create("b", impatientSpec)
		r.observe("b", 1)
		r.disk.locked(func() { r.disk.full = store.ErrFull })
		r.expectAfter(time.Minute, "a stuck raised")
		r.disk.locked(func() { r.disk.full = nil })
		r.expectAfter(3*promise, "b silent raised")
	})
}

func TestAReceiverThatIsDownGetsTheLatestStateLater(t *testing.T) {
	simulate(t, func(r *rig) {
		r.answer(errDown)
		r.create("a", impatientSpec)
		for range 3 {
			r.observe("a", 1)
			time.Sleep(20 * time.Minute)
		}
		tried, _ := r.take()
		stats, warnings := r.alerter.Stats(), r.logs.FilterMessageSnippet("cannot post").Len()
		if len(tried) > 130 || stats.Failed != uint64(len(tried)) || stats.Pending != 2 || warnings == 0 || warnings > 60 {
			r.Errorf("in an hour, %d posts and %d warnings, with %+v", len(tried), warnings, stats)
		}
		r.answer(nil)
		r.expectAfter(time.Minute, "a silent cleared recovered", "a silent raised")
		if stats := r.alerter.Stats(); stats.Pending != 0 || stats.Delivered != 1 || r.logs.FilterMessageSnippet("again").FilterLevelExact(0).Len() != 1 {
			r.Errorf("got %+v", stats)
		}
	})
}

func TestRetryAfterIsHonouredEvenAtAStop(t *testing.T) {
	simulate(t, func(r *rig) {
		r.answer(&webhook.Failure{RetryAfter: 5 * time.Minute})
		r.healthy("a")
		r.freeze("a")
		time.Sleep(9 * time.Minute)
		r.alerter.Stop()
		if tried, _ := r.take(); len(tried) != 2 || tried[1].time.Sub(tried[0].time) < 5*time.Minute {
			r.Errorf("%d posts; want two, five minutes apart", len(tried))
		}
	})
}

func TestPostsShrinkToWhatTheReceiverTakes(t *testing.T) {
	for name, failure := range map[string]error{"it says so": errRefused, "it hangs up": &webhook.Failure{CutShort: true}} {
		t.Run(name, func(t *testing.T) {
			simulate(t, func(r *rig) {
				r.judge(func(_ context.Context, post received) error {
					if post.bytes > 100_000 {
						return failure
					}
					return nil
				})
				names := r.fleet(500)
				r.observeEach(names)
				time.Sleep(time.Minute)
				tried, posts := r.take()
				if r.expectEachOnce(posts, names); len(tried) > 16 {
					r.Errorf("it took %d posts", len(tried))
				}
			})
		})
	}
}

func TestAnAlertThatIsRefusedHoldsUpNoOther(t *testing.T) {
	simulate(t, func(r *rig) {
		names := r.fleet(200)
		r.judge(func(_ context.Context, post received) error {
			if slices.ContainsFunc(post.Alerts, func(a receivedAlert) bool { return a.Name == names[0] }) {
				return errRefused
			}
			return nil
		})
		r.observeEach(names)
		time.Sleep(10 * time.Minute)
		_, posts := r.take()
		r.expectEachOnce(posts, names[1:])
		r.healthy("a")
		r.freeze("a")
		r.expect("a stuck raised")
		r.answer(nil)
		if last := r.expectAfter(2*time.Minute, "fleet/0 silent raised")[0]; last.Estimate != nil {
			r.Error("it was not tried without its estimate")
		}
	})
}

func TestAStopDeliversWhatWaits(t *testing.T) {
	simulate(t, func(r *rig) {
		r.healthy("a")
		r.freeze("a")
		r.alerter.Stop()
		r.expectAfter(0, "a stuck raised")
	})
}

func TestAReceiverThatHangsHoldsUpNeitherWritesNorAStop(t *testing.T) {
	simulate(t, func(r *rig) {
		r.judge(func(ctx context.Context, _ received) error {
			<-ctx.Done()
			return errDown
		})
		r.healthy("a")
		r.freeze("a")
		time.Sleep(promise)
		began := time.Now()
		r.freeze("a")
		if r.alerter.Stop(); time.Since(began) > 3*time.Second {
			r.Errorf("it took %v of simulated time", time.Since(began))
		}
		r.answer(nil)
		r.restart()
		r.expect("a stuck raised")
	})
}

// Whatever happens, a receiver that drops repeated ids ends up with the truth.
func TestTheReceiverEndsUpWithTheTruth(t *testing.T) {
	simulate(t, func(r *rig) {
		names, heard := r.fleet(6), map[string]bool{}
		for range 400 {
			switch name := names[r.random.IntN(len(names))]; r.random.IntN(20) {
			case 0:
				r.kill()
			case 1:
				r.restart()
			case 2:
				r.answer(errDown)
			case 3, 4:
				r.answer(nil)
			case 5:
				_ = r.live.Delete(r.Context(), name, nil) // it may not exist
				heard[name] = false
			default:
				r.observe(name, 1)
				heard[name] = true
			}
			time.Sleep(time.Duration(r.random.IntN(8000)) * time.Millisecond)
		}
		r.answer(nil)
		for range 200 {
			r.observeEach(names[:2])
			time.Sleep(5 * time.Second)
		}
		_, posts := r.take()
		seen, latest := map[string]bool{}, map[string]receivedAlert{}
		for _, a := range alertsOf(posts) {
			if !seen[a.ID] {
				if !a.Time.After(latest[a.Name].Time) {
					r.Errorf("%+v came after %+v", a, latest[a.Name])
				}
				seen[a.ID], latest[a.Name] = true, a
			}
		}
		for i, name := range names {
			if silent := i >= 2 && heard[name]; silent != (latest[name].State == "raised") {
				r.Errorf("%s is silent: %v, but its last alert is %+v", name, silent, latest[name])
			}
		}
	})
}
