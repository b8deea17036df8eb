package engine_test

import (
	"fmt"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"
	"google.golang.org/protobuf/types/known/durationpb"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine"
)

func TestAPauseExpiresNothingAndAnExpiryIsLogged(t *testing.T) {
	core, logs := observer.New(zap.InfoLevel)
	r := newRig(t, engine.Config{Logger: zap.New(core)})
	r.must(r.template(&monrov1.CreateTemplateRequest{Pattern: "*", IdleExpiry: durationpb.New(time.Hour)}, meanSpec))
	names := []string{r.nameOn(0, "a"), r.nameOn(1, "b")}
	r.observe(&monrov1.ObserveRequest{Names: names, Values: ramp(2)})
	r.live.StandStill(func() { r.pass(24 * time.Hour) })
	for range 2 { // the first only finds that the heartbeat is stale
		r.live.ExpireIdle()
	}
	r.expectNames(names...)

	r.pass(2 * time.Hour)
	r.live.ExpireIdle()
	r.expectNames()
	lines := logs.FilterMessage("deleted idle estimators").All()
	if want := fmt.Sprintf("map[count:2 example:%s template:*]", names[0]); len(lines) != 1 || fmt.Sprint(lines[0].ContextMap()) != want {
		t.Errorf("the log has %v; want one line, with %s", lines, want)
	}
}

func TestAPauseForgetsNoWriter(t *testing.T) {
	r := newRig(t, engine.Config{})
	r.create("a", meanSpec)
	r.observe(fromWriter("w", 1, batchFor("a", 1)))
	r.live.StandStill(func() { r.pass(2 * monrov1.RetryPeriod) })
	for range 3 { // while the heartbeat is stale, and once it has recovered
		r.live.Tidy()
		r.live.Beat()
	}
	r.observe(fromWriter("w", 1, batchFor("a", 1)))
	r.expectCount("a", 1)
}
