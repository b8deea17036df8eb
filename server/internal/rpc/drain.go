package rpc

import (
	"context"

	"google.golang.org/grpc"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/fault"
)

// UnhurriedHeader marks a stream whose sender cannot resend. A cluster then finishes each batch before
// it reads the next, which lets it send a part again if that meets a shard on the move.
const UnhurriedHeader = "monro-unhurried"

var errDraining = fault.Unavailable.Errorf("the daemon is stopping; connect again, and resend what was not acknowledged")

// A Drainer serves streams until the daemon stops.
type Drainer struct {
	draining context.Context
	drain    context.CancelFunc
}

// NewDrainer returns one that has not drained.
func NewDrainer() *Drainer {
	d := &Drainer{}
	d.draining, d.drain = context.WithCancel(context.Background())
	return d
}

// Drain ends every stream, now and later, once it has answered what it has applied.
func (d *Drainer) Drain() { d.drain() }

// UntilDrain returns a context that also ends at the drain.
func (d *Drainer) UntilDrain(parent context.Context) (context.Context, func()) {
	ctx, cancel := context.WithCancelCause(parent)
	unlink := context.AfterFunc(d.draining, func() { cancel(errDraining) })
	return ctx, func() {
		unlink()
		cancel(nil)
	}
}

// ServeObserve serves a stream of batches.
func (d *Drainer) ServeObserve(
	stream grpc.BidiStreamingServer[monrov1.ObserveRequest, monrov1.ObserveResponse], submit Submit[monrov1.ObserveRequest, monrov1.ObserveResponse],
) error {
	ctx, stop := d.UntilDrain(stream.Context())
	defer stop()
	return Pipeline[monrov1.ObserveRequest, monrov1.ObserveResponse]{stream, submit, RejectBatch, isSmall}.Run(ctx)
}

// RejectBatch answers a batch that was turned down.
func RejectBatch(req *monrov1.ObserveRequest, why *monrov1.Rejection) *monrov1.ObserveResponse {
	return &monrov1.ObserveResponse{Sequence: req.GetSequence(), Rejection: why}
}

// isSmall bounds what an idle stream holds, which is not charged to anything.
func isSmall(req *monrov1.ObserveRequest) bool {
	const keptWords = 8192
	clear(req.Names)
	return 2*cap(req.Names)+cap(req.Values)+cap(req.Times)+cap(req.Counts)+cap(req.Widths) <= keptWords
}

// ServeFilter serves a stream of blocks.
func (d *Drainer) ServeFilter(
	stream grpc.BidiStreamingServer[monrov1.FilterRequest, monrov1.FilterResponse], submit Submit[monrov1.FilterRequest, monrov1.FilterResponse],
) error {
	ctx, stop := d.UntilDrain(stream.Context())
	defer stop()
	reject := func(req *monrov1.FilterRequest, why *monrov1.Rejection) *monrov1.FilterResponse {
		return &monrov1.FilterResponse{Sequence: req.GetSequence(), Rejection: why}
	}
	return Pipeline[monrov1.FilterRequest, monrov1.FilterResponse]{Stream: stream, Submit: submit, Reject: reject}.Run(ctx)
}
