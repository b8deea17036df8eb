package main

import (
	"context"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

const (
	// The heap may grow by headroomPercent between collections, but by leastHeadroom if that is more.
	headroomPercent, leastHeadroom = 15, 32 << 20
	// maxHeadroomPercent bounds the damage when the heap grows fast between two looks.
	maxHeadroomPercent = 400
	collectorPeriod    = 250 * time.Millisecond
)

// paceCollector replaces Go's default, unless GOGC is set. That lets the heap double, which
// suits short-lived objects; estimators live long, and ingest makes little garbage.
func paceCollector(ctx context.Context) {
	if os.Getenv("GOGC") != "" {
		return
	}
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	for ticks, percent := time.Tick(collectorPeriod), uint64(0); ctx.Err() == nil; <-ticks {
		metrics.Read(live)
		// Setting it stops the world, so small changes wait.
		wanted := min(max(headroomPercent, 100*leastHeadroom/max(live[0].Value.Uint64(), 1)), maxHeadroomPercent)
		if 10*wanted < 9*percent || 10*wanted > 11*percent {
			percent = wanted
			debug.SetGCPercent(int(percent))
		}
	}
}
