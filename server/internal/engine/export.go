package engine

import (
	"context"

	"google.golang.org/protobuf/proto"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/commit"
	"github.com/monro/monro/server/internal/fault"
)

// Export sends snapshots in order of name, each once it is durable. It writes
// nothing, and holds no lock while it sends.
func (e *Engine) Export(ctx context.Context, req *monrov1.ExportEstimatorsRequest, send func(*monrov1.ExportEstimatorsResponse) error) error {
	x := exporter{engine: e, send: send, page: &monrov1.ExportEstimatorsResponse{}}
	if _, one := req.GetTarget().(*monrov1.ExportEstimatorsRequest_Name); one {
		if req.GetAfter() != "" && req.GetName() <= req.GetAfter() {
			return nil
		}
		if err := x.add(ctx, req.GetName()); err != nil {
			return err
		}
		return x.flush(ctx)
	}
	for after := req.GetAfter(); ; {
		names, err := e.firstNames(ctx, req.GetPrefix(), max(req.GetPrefix(), after+"\x00"), maxPageSize, everyName)
		if err != nil || len(names) == 0 {
			return err
		}
		for _, after = range names {
			if err := x.add(ctx, after); err != nil && fault.ReasonOf(err) != fault.NotFound {
				return err
			}
		}
		if err := x.flush(ctx); err != nil {
			return err
		}
	}
}

// An exporter gathers snapshots into messages.
type exporter struct {
	engine *Engine
	send   func(*monrov1.ExportEstimatorsResponse) error

	page  *monrov1.ExportEstimatorsResponse
	bytes int
	// pending are the commits that the page is ahead by.
	pending commit.Pending
}

func (x *exporter) add(ctx context.Context, name string) error {
	var snapshot *monrov1.Snapshot
	var unsaved error
	var pending commit.Pending
	err := x.engine.read(name, withEntry(name, func(s *shard, found *entry) error {
		pending.Follow(s.commits)
		snapshot, unsaved = found.Snapshot()
		return nil
	}))
	if err != nil {
		return err
	}
	if unsaved != nil { // one estimator must not cost the others their backup
		if x.page.Omitted == nil {
			x.page.Omitted = map[string]string{}
		}
		x.page.Omitted[name] = unsaved.Error()
		return nil
	}
	size := proto.Size(snapshot)
	if x.bytes > 0 && x.bytes+size > PageBytes {
		if err := x.flush(ctx); err != nil {
			return err
		}
	}
	x.page.Snapshots, x.bytes = append(x.page.Snapshots, snapshot), x.bytes+size
	x.pending.Join(pending)
	return nil
}

func (x *exporter) flush(ctx context.Context) error {
	if ctx.Err() != nil {
		return fault.Ended(ctx)
	}
	if err := x.pending.Wait(ctx); err != nil {
		return err
	}
	page := x.page
	x.page, x.bytes, x.pending = &monrov1.ExportEstimatorsResponse{}, 0, commit.Pending{}
	return x.send(page)
}
