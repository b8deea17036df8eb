package mqtt

import (
	"sync"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/monro/monro/server/internal/mqtt/broker"
	"github.com/monro/monro/server/internal/mqtt/inbox"
	"github.com/monro/monro/server/internal/mqtt/payload"
)

// A batch is full at either of these. There are three at most, which is less than a window of messages.
const batchMessages, batchReadings = broker.Window / 4, 16384

// A batch has, besides what is stored of it, the way to acknowledge its messages.
type batch struct {
	inbox.Batch
	acks  []broker.Ack
	began time.Time
}

// The clocks that readings go by. A batch has a request for each, in this order.
const (
	untimed = iota
	byArrival
	byPayload
	clocks
)

// A gatherer decodes messages into the open batch. It is safe for concurrent use.
type gatherer struct {
	*Subscriber
	inbox *inbox.Inbox
	// begun is told when the open batch has something.
	begun chan struct{} // capacity 1

	mu      sync.Mutex
	emptied sync.Cond
	closed  bool
	open    *batch
	columns [clocks]columns
	// Readings with times from their payloads are counted once by those times too. That does not hold within a batch, so copies are kept out of it.
	timedHashes map[uint64]bool
	// acknowledged is the number of the latest batch that is done with.
	acknowledged uint64
	backlog      backlog
	gaps         gaps
}

func newGatherer(s *Subscriber, box *inbox.Inbox) *gatherer {
	g := &gatherer{Subscriber: s, inbox: box, begun: make(chan struct{}, 1), open: &batch{}, timedHashes: map[uint64]bool{}}
	g.emptied.L, g.acknowledged, g.open.Number = &g.mu, box.Last(), box.Last()+1
	return g
}

func (g *gatherer) readings() (count int) {
	for clock := range g.columns {
		count += len(g.columns[clock].values)
	}
	return count
}

func (g *gatherer) empty() bool { return len(g.open.acks) == 0 && g.readings() == 0 }

func (g *gatherer) idle() bool { return g.empty() && g.acknowledged == g.open.Number-1 }

func hashOf(m broker.Message) uint64 {
	const oddMultiplier = 0x9e3779b97f4a7c15
	return xxhash.Sum64String(m.Topic)*oddMultiplier + xxhash.Sum64(m.Payload)
}

// deliver waits while the open batch is full. Once the gatherer is closed, it leaves messages to be sent again.
func (g *gatherer) deliver(m broker.Message) {
	arrival := time.Now()
	g.mu.Lock()
	defer g.mu.Unlock()
	for !g.closed && (len(g.open.acks) >= batchMessages || g.readings() >= batchReadings) {
		g.emptied.Wait()
	}
	if g.closed {
		return
	}
	wasEmpty := g.empty()
	if g.messages.add(g.add(m, arrival), 1, m.Topic); wasEmpty && !g.empty() {
		g.open.began = arrival
		select {
		case g.begun <- struct{}{}:
		default: // it has been told already
		}
	}
}

func (g *gatherer) add(m broker.Message, arrival time.Time) *outcome {
	hash, waited := hashOf(m), g.backlog.has(arrival, g.idle())
	if m.ID != 0 {
		g.open.acks = append(g.open.acks, m.Ack())
		mark := inbox.Mark{ID: m.ID, Hash: hash}
		if g.inbox.Recognise(mark, m.Duplicate, g.open.Number) {
			return redelivered
		}
		if g.open.Marks = append(g.open.Marks, mark); !m.Duplicate {
			g.messages.add(droppedByBroker, g.gaps.before(m.ID), "")
		}
	}
	switch {
	case g.publishes(m.Topic), isEstimate(m.Payload):
		return ownOutput
	case !g.wants(m.Topic):
		return payloadOutcomes[payload.Excluded]
	case m.Retained:
		return retained
	case m.TooLarge:
		return tooLarge
	}
	decoded, clock, at := g.decoder.Decode(m.Topic, m.Payload, arrival), byArrival, arrival.UnixNano()
	switch {
	case decoded.Time != 0 && g.timedHashes[hash]:
		g.status.readings.add(repeated, len(decoded.Readings), m.Topic)
		return payloadOutcomes[decoded.Outcome]
	case decoded.Time != 0:
		g.timedHashes[hash], clock, at = true, byPayload, decoded.Time
	case waited:
		clock, at = untimed, 0
	}
	for _, reading := range decoded.Readings {
		g.columns[clock].add(reading, at)
	}
	if g.status.readings.add(badName, decoded.BadNames, m.Topic); m.ID == 0 && len(decoded.Readings) > 0 {
		g.noteAtMostOnce(m.Topic)
	}
	if decoded.BadTime && len(decoded.Readings) > 0 {
		return badTime
	}
	return payloadOutcomes[decoded.Outcome]
}

// take returns the open batch, or nil if it is empty.
func (g *gatherer) take() *batch {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.empty() {
		return nil
	}
	taken := g.open
	for clock := range g.columns {
		if request := g.columns[clock].take(); request != nil {
			request.SkipRepeats, taken.Requests = clock == byPayload, append(taken.Requests, request)
		}
	}
	clear(g.timedHashes)
	g.open = &batch{Batch: inbox.Batch{Number: taken.Number + 1}}
	g.emptied.Broadcast()
	return taken
}

// acknowledge is for a batch that has been counted.
func (g *gatherer) acknowledge(b *batch) {
	// First, since the broker may answer the first acknowledgement before the last is given.
	g.tellBacklog(func(kept *backlog) { kept.acknowledged(b.began, time.Now()) })
	broker.Acknowledge(b.acks)
	g.mu.Lock()
	defer g.mu.Unlock()
	g.acknowledged = b.Number
}

// connecting is told before a connection's first message.
func (g *gatherer) connecting(now time.Time) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.inbox.Connecting()
	g.backlog.connecting(now)
	g.gaps = gaps{}
}

func (g *gatherer) tellBacklog(tell func(*backlog)) {
	g.mu.Lock()
	defer g.mu.Unlock()
	tell(&g.backlog)
}

// progress is the number of the latest batch that has been taken, and whether all that has come is acknowledged.
func (g *gatherer) progress() (taken uint64, idle bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.open.Number - 1, g.idle()
}

func (g *gatherer) close() {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.closed = true
	g.emptied.Broadcast()
}
