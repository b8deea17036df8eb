package influx

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"google.golang.org/grpc/metadata"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/rpc"
)

const (
	// batchPoints is as many as an acknowledgement lists refusals for, so that the report can name their lines.
	batchPoints = 1000
	// maxTiedPoints keeps a batch within the size of a message. It takes that many more to keep equal times together.
	maxTiedPoints = 500_000
)

type batch struct {
	*monrov1.ObserveRequest
	lines []int
}

// batches packs the series: first the timed points, each series' in order of time, and then the others.
func batches(all []*series, chosen rule) (packed []*batch) {
	for _, timed := range []bool{true, false} {
		var b *batch
		for _, s := range all {
			points := s.untimed
			if timed {
				points = s.timed
				slices.SortStableFunc(points, func(a, b point) int { return cmp.Compare(a.time, b.time) })
			}
			for len(points) > 0 {
				if b == nil || len(b.lines) >= batchPoints {
					b = &batch{ObserveRequest: &monrov1.ObserveRequest{OnlyNewer: chosen == onlyNewer, SkipRepeats: chosen == skipRepeats}}
					packed = append(packed, b)
				}
				n := min(len(points), batchPoints-len(b.lines))
				if timed && chosen != countAll {
					n += tiedWith(points[n-1], points[n:])
				}
				b.add(s.name, points[:n], timed)
				points = points[n:]
			}
		}
	}
	return packed
}

// tiedWith counts the points that go on at the time of the last. In a batch of their own they could be taken for a resend.
func tiedWith(last point, rest []point) (n int) {
	for n < min(len(rest), maxTiedPoints) && rest[n].time == last.time {
		n++
	}
	return n
}

func (b *batch) add(name string, points []point, timed bool) {
	b.Names, b.Counts, b.Widths = append(b.Names, name), append(b.Counts, uint32(len(points))), append(b.Widths, 1)
	for _, p := range points {
		b.Values, b.lines = append(b.Values, p.value), append(b.lines, p.line)
		if timed {
			b.Times = append(b.Times, p.time)
		}
	}
}

// send returns once every batch is durable.
func send(ctx context.Context, client monrov1.EstimatorServiceClient, all []*batch, report *Report) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stream, err := client.StreamObserve(metadata.AppendToOutgoingContext(ctx, rpc.UnhurriedHeader, "true"))
	if err != nil {
		return err
	}
	go func() {
		for _, b := range all {
			if stream.Send(b.ObserveRequest) != nil {
				return // Recv says why
			}
		}
	}()
	for _, b := range all {
		ack, err := stream.Recv()
		if err != nil {
			return err
		}
		if why := ack.GetRejection(); why != nil {
			return errors.New(why.GetMessage()) // the batch is well formed, so the cause is the daemon's
		}
		b.account(ack, report)
	}
	return nil
}

func (b *batch) account(ack *monrov1.ObserveResponse, report *Report) {
	report.Accepted += int(ack.GetAccepted())
	unlisted := ack.GetRefused()
	for _, refusal := range ack.GetRefusals() {
		unlisted -= refusal.GetCount()
		switch refusal.GetReason() {
		case monrov1.ErrorReason_ERROR_REASON_NOT_FOUND:
			report.Unmatched += int(refusal.GetCount())
		case monrov1.ErrorReason_ERROR_REASON_NOT_NEWER:
			report.NotNewer, report.notNewerName = report.NotNewer+int(refusal.GetCount()), refusal.GetName()
		default:
			problem := fmt.Errorf("%s: %s", refusal.GetName(), refusal.GetMessage())
			for _, line := range b.lines[refusal.GetIndex():][:refusal.GetCount()] {
				report.refuse(line, problem)
			}
		}
	}
	report.Refused += int(unlisted)
}
