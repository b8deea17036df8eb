package engine

import (
	"context"
	"time"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/watch"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/pause"
)

const defaultWatchInterval = 100 * time.Millisecond

// Watch sends the current estimates, and then those that change, until ctx ends or send fails.
func (e *Engine) Watch(ctx context.Context, req *monrov1.WatchEstimatesRequest, send func(*monrov1.WatchEstimatesResponse) error) error {
	interval := defaultWatchInterval
	if req.GetMinInterval() != nil {
		if interval = req.GetMinInterval().AsDuration(); interval < 0 {
			return fault.InvalidRequest.Errorf("min_interval is %v; want 0 or more", interval)
		}
	}
	w, err := e.watchers.Watch(req.GetName(), req.GetPrefix())
	if err != nil {
		return err
	}
	defer w.Close()
	err = e.sendCurrent(ctx, req, send)
	for err == nil && pause.For(ctx, interval) {
		err = e.sendChanges(ctx, req, w, send)
	}
	if err != nil {
		return err
	}
	return fault.Ended(ctx)
}

func (e *Engine) sendCurrent(ctx context.Context, req *monrov1.WatchEstimatesRequest, send func(*monrov1.WatchEstimatesResponse) error) error {
	if _, one := req.GetTarget().(*monrov1.WatchEstimatesRequest_Name); one {
		estimate, err := view(e, req.GetName(), (*shard).estimate)
		if err != nil {
			return err
		}
		return send(&monrov1.WatchEstimatesResponse{Estimates: []*monrov1.Estimate{estimate}})
	}
	next := &monrov1.ListEstimatesRequest{Prefix: req.GetPrefix(), PageSize: maxPageSize}
	for {
		page, err := e.ListEstimates(ctx, next)
		if err == nil {
			err = send(&monrov1.WatchEstimatesResponse{Estimates: page.GetEstimates()})
		}
		if next.PageToken = page.GetNextPageToken(); err != nil || next.PageToken == "" {
			return err
		}
	}
}

func (e *Engine) sendChanges(ctx context.Context, req *monrov1.WatchEstimatesRequest, w *watch.Watcher, send func(*monrov1.WatchEstimatesResponse) error) error {
	names, overflow, err := w.Next(ctx)
	for used := 0; err == nil && len(names) > 0; names = names[used:] {
		var changes monrov1.WatchEstimatesResponse
		if changes.Estimates, changes.Deleted, used, err = viewPage(e, names, (*shard).estimate); err == nil {
			err = send(&changes)
		}
	}
	if err == nil && overflow {
		return e.sendCurrent(ctx, req, send)
	}
	return err
}
