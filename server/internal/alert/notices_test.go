package alert_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/monro/monro/estimator"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/alert"
	"github.com/monro/monro/server/internal/engine/dedup"
	"github.com/monro/monro/server/internal/engine/instance"
	"github.com/monro/monro/server/internal/kinds"
)

func TestAnAlertHasTheNoticeAndTheEstimate(t *testing.T) {
	simulate(t, func(r *rig) {
		r.healthy("a")
		r.expect()
		r.freeze("a")
		raised := r.expect("a stuck raised")[0]
		want, err := r.GetEstimate(r.Context(), &monrov1.GetEstimateRequest{Name: "a"})
		r.must(err)
		got := &monrov1.Estimate{}
		r.must(protojson.Unmarshal(raised.Estimate, got))
		told := func(n *monrov1.Notice) bool { return n.GetCode() == "stuck" && n.GetMessage() == raised.Message }
		if !proto.Equal(got, want) || !slices.ContainsFunc(want.GetNotices(), told) {
			r.Errorf("got %q and %v; want those of %v", raised.Message, got, want)
		}
		r.freeze("a")
		r.expectAfter(time.Hour)
		r.thaw("a")
		if cleared := r.expect("a stuck cleared recovered")[0]; cleared.ID == raised.ID || !cleared.Time.After(raised.Time) || cleared.Estimate == nil {
			r.Errorf("%+v follows %+v", cleared, raised)
		}
		if r.expectAfter(time.Hour); r.disk.notes() != 0 {
			r.Error("a note is left")
		}
	})
}

func TestAPartThatFailsIsAnnouncedOnceThroughARestart(t *testing.T) {
	simulate(t, func(r *rig) {
		set := func(part alert.Part) { r.parts.Store(map[string]alert.Part{"tcp://b:1": part}) }
		set(alert.Part{Problem: "It is away.", Unsure: true})
		r.expect()
		set(alert.Part{Problem: "It is away."})
		if raised := r.expect("tcp://b:1 source_failing raised")[0]; raised.Message != "It is away." || raised.Estimate != nil {
			r.Errorf("got %+v", raised)
		}
		set(alert.Part{Unsure: true})
		r.restart()
		r.expect()
		set(alert.Part{Problem: "It is still away."})
		r.expect()
		set(alert.Part{})
		r.expect("tcp://b:1 source_failing cleared recovered")
	})
}

func TestEachFaultOfEachKindIsAnnounced(t *testing.T) {
	leap := func(r *rig) {
		r.observe("a", slices.Concat(r.noise(1500, 1), []float64{900, 901, 899, 902, 900, 898, 901, 903})...)
	}
	scatter := func(r *rig) { r.observe("a", slices.Concat(r.noise(1500, 0.1), r.noise(60, 2))...) }
	for name, c := range map[string]struct {
		spec, code string
		harm       func(*rig)
	}{
		"a stuck sensor":         {sensorSpec, "stuck", func(r *rig) { r.observe("a", r.noise(300, 1)...); r.freeze("a") }},
		"a tracker out of range": {trackerSpec, "out_of_range", leap},
		"an erratic tracker":     {trackerSpec, "erratic", scatter},
		"an unusual sensor":      {sensorSpec, "unusual", leap},
		"a silent sensor": {sensorSpec, "silent", func(r *rig) {
			for range 20 {
				time.Sleep(time.Second)
				r.observe("a", r.noise(1, 1)...)
			}
			time.Sleep(10 * time.Second)
		}},
		"a filter": {`{"filter": {"taps": 2, "lms": {"step": 5}}}`, "diverging", func(r *rig) {
			_, _, err := r.live.NewStream().Filter(r.Context(), dedup.BatchID{}, "a", r.noise(500, 1), r.noise(500, 1))
			r.must(err)
		}},
		"a regression": {`{"regression": {"features": ["x"], "sgd": {"schedule": {"gain": 1e6, "adaptation": "ADAPTATION_ADAGRAD"}}}}`, "diverging", func(r *rig) { r.observe("a", r.noise(600, 1)...) }},
		"a root": {`{"root": {"parameters": [{"name": "x", "start": 5}], "robbinsMonro": {"schedule": {"gain": 1e6, "power": 0.6}}}}`, "diverging", func(r *rig) {
			for range 100 {
				asked, err := r.Ask(r.Context(), &monrov1.AskRequest{Name: "a"})
				if err != nil {
					return // it has run away
				}
				trial := asked.GetTrials()[0]
				_, err = r.live.Tell(r.Context(), "a", []*monrov1.Result{{Id: trial.GetId(), Values: trial.GetPoint()}})
				r.must(err)
			}
		}},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, func(r *rig) {
				r.create("a", c.spec)
				r.expect()
				c.harm(r)
				time.Sleep(promise)
				_, posts := r.take()
				if alerts := alertsOf(posts); !slices.ContainsFunc(alerts, func(a receivedAlert) bool { return a.Code == c.code && a.State == "raised" }) {
					estimate, _ := r.GetEstimate(r.Context(), &monrov1.GetEstimateRequest{Name: "a"})
					r.Errorf("got %d alerts, and none is %s, for %v", len(alerts), c.code, estimate)
				}
			})
		})
	}
}

// A brittle estimator panics at the value 13.
type brittle struct{ estimator.Observer }

func (b brittle) Observe(values []float64, at estimator.Time) error {
	if values[0] == 13 {
		panic("unlucky")
	}
	return b.Observer.Observe(values, at)
}

func TestAQuarantineIsAnnouncedUntilARestartEndsIt(t *testing.T) {
	simulate(t, func(r *rig) {
		r.config.Build = func(spec *monrov1.Spec) (estimator.Estimator, string, error) {
			model, kind, err := kinds.Build(spec)
			return brittle{model.(estimator.Observer)}, kind, err
		}
		r.restart()
		r.create("a", `{"mean": {}}`)
		_, _ = r.Observe(r.Context(), &monrov1.ObserveRequest{Names: []string{"a"}, Values: []float64{13}}) // it fails, as it should
		r.expect("a fault raised")
		r.restart()
		r.expect("a fault cleared recovered")
	})
}

func TestOnlyInvalidReadingsThatLastAreAnnounced(t *testing.T) {
	simulate(t, func(r *rig) {
		r.create("a", `{"mean": {}, "readings": {"missing": [-127]}}`)
		r.observe("a", 20, -127)
		r.expectAfter(time.Hour)
		for _, value := range []float64{20, -127, -127, 20, -127, -127} {
			r.observe("a", value)
			r.expect()
		}
		r.expectAfter(time.Minute, "a invalid raised")
		r.observe("a", 20)
		r.expect("a invalid cleared recovered")
	})
}

func TestSilenceComesAndGoesWithoutAStore(t *testing.T) {
	simulate(t, func(r *rig) {
		r.disk = nil
		r.restart()
		r.create("a", impatientSpec)
		r.expectAfter(time.Minute) // nothing has ever arrived
		for range 10 {
			r.observe("a", 1)
			r.expectAfter(9 * time.Second)
		}
		r.expect("a silent raised")
		r.observe("a", 1)
		r.expectAfter(9*time.Second, "a silent cleared recovered")
	})
}

func TestTheEndOfAnEstimatorClearsItsAlert(t *testing.T) {
	for name, c := range map[string]struct {
		end  func(r *rig, healthy *instance.Instance)
		want string
	}{
		"deleted": {func(r *rig, _ *instance.Instance) { r.remove("a") }, "deleted"},
		"deleted while no alerter ran": {func(r *rig, _ *instance.Instance) {
			r.alerter.Stop()
			r.remove("a")
			r.restart()
		}, "deleted"},
		"made again": {func(r *rig, _ *instance.Instance) { r.remove("a"); r.healthy("a") }, "replaced"},
		"reset": {func(r *rig, _ *instance.Instance) {
			_, err := r.live.Reset(r.Context(), "a", nil)
			r.must(err)
		}, "replaced"},
		"imported": {func(r *rig, healthy *instance.Instance) { r.install(healthy) }, "replaced"},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, func(r *rig) {
				r.healthy("a")
				healthy := r.copyOf("a")
				r.freeze("a")
				r.expect("a stuck raised")
				c.end(r, healthy)
				if cleared := r.expect("a stuck cleared " + c.want)[0]; (cleared.Estimate == nil) != (c.want == "deleted") || r.disk.notes() != 0 {
					r.Errorf("the estimate is %s, and %d notes are left", cleared.Estimate, r.disk.notes())
				}
			})
		})
	}
}

func (r *rig) copyOf(name string) (copied *instance.Instance) {
	_, err := r.live.Inspect(name, func(found *instance.Instance) error {
		snapshot, err := found.Snapshot()
		r.must(err)
		copied, err = r.live.Restore(r.Context(), snapshot)
		return err
	})
	r.must(err)
	return copied
}

func (r *rig) install(imported *instance.Instance) {
	_, err := r.live.Install(r.Context(), imported, 1, 0, func(*instance.Instance) (bool, error) { return true, nil })
	r.must(err)
}

func TestAnImportOfTheSameTroubleSaysNothing(t *testing.T) {
	simulate(t, func(r *rig) {
		r.healthy("a")
		r.freeze("a")
		r.create("b", impatientSpec)
		r.observe("b", 1)
		r.expectAfter(time.Minute, "a stuck raised", "b silent raised")
		r.install(r.copyOf("a"))
		r.install(r.copyOf("b"))
		r.expectAfter(time.Minute)
	})
}

func TestAnExpiryClearsASilence(t *testing.T) {
	simulate(t, func(r *rig) {
		_, err := r.CreateTemplate(r.Context(), &monrov1.CreateTemplateRequest{Pattern: "*", Spec: parseSpec(impatientSpec), IdleExpiry: durationpb.New(time.Minute)})
		r.must(err)
		r.observe("a", 1)
		r.expectAfter(3*time.Minute, "a silent raised", "a silent cleared deleted")
	})
}

func TestFlappingIsHeldBack(t *testing.T) {
	simulate(t, func(r *rig) {
		r.create("a", impatientSpec)
		// Each turn is ten seconds of health, and twenty of silence.
		flap := func(turns int) {
			for range turns {
				r.observe("a", 1)
				time.Sleep(30 * time.Second)
			}
		}
		const raised, cleared = "a silent raised", "a silent cleared recovered"
		flap(1)
		r.expectAfter(0, raised)
		flap(1)
		r.expectAfter(0, cleared, raised)
		flap(50)
		if alerts := r.expectAfter(0, cleared, raised); !alerts[1].Flapping {
			r.Error("the third raise is not said to flap")
		}
		r.kill()
		flap(5)
		r.expectAfter(0)

		mend := func(d time.Duration) {
			for range d / (5 * time.Second) {
				r.observe("a", 1)
				time.Sleep(5 * time.Second)
			}
		}
		mend(55 * time.Second)
		r.expectAfter(0)
		mend(15 * time.Second)
		r.expectAfter(0, cleared)
		r.expectAfter(2*promise, raised) // never held back
		mend(115 * time.Second)
		r.expectAfter(0)
		mend(15 * time.Second)
		r.expectAfter(0, cleared)

		// The end of a long fault is a plain recovery, whatever came before.
		r.expectAfter(16*time.Minute, raised)
		mend(promise)
		r.expectAfter(0, cleared)
	})
}

func TestTheSummaryKeepsNamesAsText(t *testing.T) {
	simulate(t, func(r *rig) {
		const name = "`<!channel> @here &amp; [x](y)\u202e"
		r.create(name, impatientSpec)
		r.observe(name, 1)
		time.Sleep(2 * promise)
		_, posts := r.take()
		const want = "`ˋ‹!channel› ＠here ＆amp; [x](y)\ufffd`: silent raised. Nothing has arrived for longer than the memory of 10s, so these are the quantiles from before the silence."
		if posts[0].Text != want || posts[0].Alerts[0].Name != name {
			r.Errorf("got %q, for %q", posts[0].Text, posts[0].Alerts[0].Name)
		}
		r.observeEach(r.fleet(20))
		time.Sleep(2 * promise)
		if _, posts = r.take(); !strings.HasPrefix(posts[0].Text, "20 alerts: 20 silent raised\n`fleet/") || !strings.HasSuffix(posts[0].Text, "\nand 12 more") {
			r.Errorf("got %q", posts[0].Text)
		}
	})
}
