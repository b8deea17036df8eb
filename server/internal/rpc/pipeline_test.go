package rpc

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"testing"
	"testing/synctest"

	"google.golang.org/grpc"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/commit"
	"github.com/monro/monro/server/internal/fault"
)

// A wire is a client's stream of numbered batches. It closes its side after the last.
type wire struct {
	grpc.BidiStreamingServer[monrov1.ObserveRequest, monrov1.ObserveResponse]
	ctx        context.Context
	read, last uint64
	answers    []string
}

func (w *wire) Context() context.Context { return w.ctx }

func (w *wire) RecvMsg(into any) error {
	if w.read == w.last {
		return io.EOF
	}
	w.read++
	into.(*monrov1.ObserveRequest).Sequence = w.read
	return nil
}

func (w *wire) Send(response *monrov1.ObserveResponse) error {
	w.answers = append(w.answers, fmt.Sprint(response.GetSequence(), response.GetRejection().GetMessage()))
	return nil
}

type answer = commit.Answer[*monrov1.ObserveResponse]

func TestAStreamOutlivesARejectionAndStopsAtAFailure(t *testing.T) {
	w := &wire{ctx: t.Context(), last: 9}
	failures := map[uint64]error{2: fault.MalformedBatch.Errorf(" is ragged"), 4: fault.Unavailable.Errorf("send it again")}
	err := NewDrainer().ServeObserve(w, func(_ context.Context, req *monrov1.ObserveRequest) (answer, error) {
		return answer{}.With(&monrov1.ObserveResponse{Sequence: req.GetSequence()}), failures[req.GetSequence()]
	})
	if !errors.Is(err, failures[4]) || w.read != 4 || !slices.Equal(w.answers, []string{"1", "2 is ragged", "3"}) {
		t.Errorf("it read %d, answered %q, and ended with %v", w.read, w.answers, err)
	}
}

func TestASlowDiskStopsTheReadingAndADrainAnswersWhatWasApplied(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w, d := &wire{ctx: t.Context(), last: 1000}, NewDrainer()
		disk, ended, applied := make(chan struct{}), make(chan error), 0
		go func() {
			ended <- d.ServeObserve(w, func(context.Context, *monrov1.ObserveRequest) (answer, error) {
				applied++
				return commit.Later(func(context.Context) (*monrov1.ObserveResponse, error) {
					<-disk
					return nil, nil
				}), nil
			})
		}()
		synctest.Wait()
		if applied != maxUnanswered+2 || len(w.answers) != 0 { // one is being waited for, and one waits for room
			t.Errorf("%d were applied and %d answered before any commit", applied, len(w.answers))
		}
		d.Drain()
		close(disk)
		if err := <-ended; !errors.Is(err, errDraining) && err != nil || len(w.answers) != applied {
			t.Errorf("%d were applied and %d answered, and it ended with %v", applied, len(w.answers), err)
		}
	})
}
