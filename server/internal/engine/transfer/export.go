// Package transfer exports estimators as snapshots, and imports them again.
package transfer

import (
	"context"
	"errors"

	"google.golang.org/protobuf/proto"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/commit"
	"github.com/monro/monro/server/internal/engine/instance"
	"github.com/monro/monro/server/internal/engine/usage"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/naming"
)

const (
	// MessageBytes ends a message of an export, well within the 4 MiB that gRPC clients take by default.
	MessageBytes = 2 << 20
	maxSnapshots = 1000
	// snapshotCopies counts a snapshot, the slack in its buffer, and its encoding. specBytes is for a short spec.
	snapshotCopies, specBytes = 3, 512
)

// A Source has estimators.
type Source interface {
	// Names returns, in order, up to limit of the names with a prefix, starting at from.
	Names(ctx context.Context, prefix, from string, limit int) ([]string, error)
	// Inspect shows visit the estimator with a name, or nil, while nothing changes it. It returns the commits that will make what was shown durable.
	Inspect(name string, visit func(*instance.Instance) error) (commit.Pending, error)
}

// Export sends snapshots in order of name, each once it is durable. It writes nothing, and holds nothing up while it sends.
func Export(ctx context.Context, source Source, req *monrov1.ExportEstimatorsRequest, send func(*monrov1.ExportEstimatorsResponse) error) error {
	x := exporter{source: source, send: send, page: &monrov1.ExportEstimatorsResponse{}, draft: usage.NewDraft(ctx)}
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
		names, err := source.Names(ctx, req.GetPrefix(), max(req.GetPrefix(), after+"\x00"), maxSnapshots)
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
	source Source
	send   func(*monrov1.ExportEstimatorsResponse) error

	page  *monrov1.ExportEstimatorsResponse
	bytes int
	draft *usage.Draft
	// pending are the commits that the page is ahead by.
	pending commit.Pending
}

func (x *exporter) add(ctx context.Context, name string) error {
	var snapshot *monrov1.Snapshot
	var unsaved error
	var pending commit.Pending
	take := func() (err error) {
		pending, err = x.source.Inspect(name, func(found *instance.Instance) error {
			if found == nil {
				return naming.NotFound(name)
			} else if err := x.draft.Admit(found.SnapshotBytes()); err != nil {
				return err
			}
			snapshot, unsaved = found.Snapshot()
			return nil
		})
		return err
	}
	var err error
	if x.bytes == 0 {
		err = x.draft.Insist(ctx, take)
	} else if err = take(); errors.Is(err, usage.ErrNoRoom) || err == nil && unsaved == nil && x.bytes+proto.Size(snapshot) > MessageBytes {
		// The snapshot is taken again for the next message, so that none is held while the client reads.
		snapshot = nil
		if err = x.flush(ctx); err == nil {
			err = x.draft.Insist(ctx, take)
		}
	}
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
	x.draft.Keep(specBytes + snapshotCopies*int64(size))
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
	err := x.send(page)
	if x.draft.Discard(); err != nil {
		return err
	}
	return usage.RoomOf(ctx).AwaitClient(ctx)
}
