package monro

import (
	"context"
	"crypto/rand"
	"sync"
	"time"

	"google.golang.org/grpc"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

const releaseTimeout = 2 * time.Second

// A sequencer is a writer as the daemon knows it: an id and a rising number.
type sequencer struct {
	id   string
	last uint64
	// stray means that an attempt went unanswered. It may still be on its way,
	// and would count again if the daemon forgot the id.
	stray bool
}

func newSequencer() *sequencer { return &sequencer{id: rand.Text()} }

func (s *sequencer) next() uint64 {
	s.last++
	return s.last
}

// release lets the daemon forget those ids for which that is safe. A failure
// costs nothing but the daemon's memory of an id, until its retry period is over.
func (c *Client) release(ctx context.Context, sequencers ...*sequencer) {
	ctx, cancel := context.WithTimeout(ctx, releaseTimeout)
	defer cancel()
	for _, s := range sequencers {
		if s.last > 0 && !s.stray {
			_, _ = c.service.ReleaseWriter(ctx, &monrov1.ReleaseWriterRequest{Writer: s.id})
		}
	}
}

// A sequencerPool lends each unary write an id of its own: of two concurrent
// calls under one id, the daemon would refuse the one that was overtaken.
type sequencerPool struct {
	mu   sync.Mutex
	idle []*sequencer
}

func (p *sequencerPool) take() *sequencer {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.idle) == 0 {
		return newSequencer()
	}
	s := p.idle[len(p.idle)-1]
	p.idle = p.idle[:len(p.idle)-1]
	return s
}

func (p *sequencerPool) put(s *sequencer) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.idle = append(p.idle, s)
}

func (p *sequencerPool) drain() []*sequencer {
	p.mu.Lock()
	defer p.mu.Unlock()
	idle := p.idle
	p.idle = nil
	return idle
}

// callOnce is [call] for a write that a writer id and a sequence make safe to repeat.
func callOnce[Request, Response any](
	ctx context.Context, c *Client,
	method func(context.Context, Request, ...grpc.CallOption) (*Response, error),
	request func(writer string, sequence uint64) Request,
) (*Response, error) {
	s := c.sequencers.take()
	defer c.sequencers.put(s)
	attempt := func(ctx context.Context, request Request, options ...grpc.CallOption) (*Response, error) {
		response, err := method(ctx, request, options...)
		if err != nil {
			reason := fromStatus(err).Reason
			s.stray = s.stray || reason == 0 || reason == ErrUnavailable
		}
		return response, err
	}
	return call(ctx, c, attempt, request(s.id, s.next()))
}
