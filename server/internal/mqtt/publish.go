package mqtt

import (
	"bytes"
	"context"
	"encoding/json"
	"time"

	"go.uber.org/zap"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/types/known/durationpb"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/apijson"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/mqtt/broker"
	"github.com/monro/monro/server/internal/mqtt/topics"
	"github.com/monro/monro/server/internal/pause"
)

const (
	// One estimate is published at most once in publishInterval, and all of them in bursts of publishBurst with a pause after each: 500 a second.
	publishInterval, publishBurst, publishPause = 2 * time.Second, 25, 50 * time.Millisecond
	// maxPublishedComponents keeps a long filter within the size of message that brokers take.
	maxPublishedComponents = 64
)

// isEstimate knows what any daemon publishes, under any prefix. Two on one broker would otherwise feed each other.
func isEstimate(payload []byte) bool {
	return bytes.HasPrefix(payload, []byte(`{"name":"`)) && bytes.Contains(payload, []byte(`","incarnation":"`))
}

// keepPublishing returns when ctx ends. A watch that falls behind skips to the newest estimates, so nothing queues.
func (t *term) keepPublishing(ctx context.Context, conn *broker.Conn) {
	const restartPause = time.Second
	out := &publisher{ctx: ctx, conn: conn, Subscriber: t.Subscriber}
	for warned := false; ctx.Err() == nil; pause.For(ctx, restartPause) {
		err := t.daemon.API.WatchEstimates(&monrov1.WatchEstimatesRequest{MinInterval: durationpb.New(publishInterval)}, out)
		if ctx.Err() == nil && !fault.ReasonOf(err).Retryable() && !warned {
			t.log.Warn("cannot publish estimates, and will try again", zap.Error(err))
			warned = true
		}
	}
}

// A publisher is the stream of a watch, as far as the service uses one.
type publisher struct {
	grpc.ServerStream
	*Subscriber
	ctx  context.Context
	conn *broker.Conn
}

func (p *publisher) Context() context.Context { return p.ctx }

func (p *publisher) Send(changes *monrov1.WatchEstimatesResponse) error {
	for _, estimate := range changes.GetEstimates() {
		if all := len(estimate.GetComponents()); all > maxPublishedComponents {
			estimate.Components, estimate.OmittedComponents = estimate.Components[:maxPublishedComponents], new(uint32(all-maxPublishedComponents))
		}
		text, err := apijson.Options.Marshal(estimate)
		var compact bytes.Buffer
		if err == nil {
			err = json.Compact(&compact, text) // protojson's spacing varies
		}
		if err == nil {
			err = p.publish(estimate.GetName(), compact.Bytes())
		}
		if err != nil {
			return err
		}
	}
	for _, name := range changes.GetDeleted() {
		if err := p.publish(name, []byte{}); err != nil { // which takes the retained one away
			return err
		}
	}
	return nil
}

func (p *publisher) publish(name string, payload []byte) error {
	if err := p.conn.Publish(p.Publish+"/"+topics.Escape(name), payload); err != nil {
		return fault.Unavailable.Errorf("%v", err) // the connection reports its own end
	}
	if p.published.Add(1)%publishBurst == 0 && !pause.For(p.ctx, publishPause) {
		return p.ctx.Err()
	}
	return nil
}
