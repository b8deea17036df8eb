package mqtt

import (
	"sync"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/monro/monro/server/internal/mqtt/broker"
	"github.com/monro/monro/server/internal/mqtt/inbox"
	"github.com/monro/monro/server/internal/mqtt/payload"
)

// A batch is full at any of these. There are three at most, which is less than a window of messages.
const batchMessages, batchReadings, batchBytes = broker.Window / 4, 16384, 4 << 20

// A batch has, besides what is stored of it, the way to acknowledge its messages.
type batch struct {
	inbox.Batch
	acks []broker.Ack
}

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
	bytes   int
	// Readings with times from their payloads are counted once by those times too. That does not hold within a batch, so copies are kept out of it.
	untimed, timed columns
	timedHashes    map[uint64]bool
}

func newGatherer(s *Subscriber, box *inbox.Inbox) *gatherer {
	g := &gatherer{Subscriber: s, inbox: box, begun: make(chan struct{}, 1), open: &batch{}, timedHashes: map[uint64]bool{}}
	g.emptied.L, g.open.Number = &g.mu, box.Last()+1
	return g
}

func (g *gatherer) readings() int { return len(g.untimed.values) + len(g.timed.values) }

func (g *gatherer) empty() bool { return len(g.open.acks) == 0 && g.readings() == 0 }

func hashOf(m broker.Message) uint64 {
	const oddMultiplier = 0x9e3779b97f4a7c15
	return xxhash.Sum64String(m.Topic)*oddMultiplier + xxhash.Sum64(m.Payload)
}

// deliver waits while the open batch is full. Once the gatherer is closed, it leaves messages to be sent again.
func (g *gatherer) deliver(m broker.Message) {
	arrival := time.Now()
	g.mu.Lock()
	defer g.mu.Unlock()
	for !g.closed && (len(g.open.acks) >= batchMessages || g.readings() >= batchReadings || g.bytes >= batchBytes) {
		g.emptied.Wait()
	}
	if g.closed {
		return
	}
	wasEmpty := g.empty()
	if g.messages.add(g.add(m, arrival), 1, m.Topic); wasEmpty && !g.empty() {
		select {
		case g.begun <- struct{}{}:
		default: // it has been told already
		}
	}
}

func (g *gatherer) add(m broker.Message, arrival time.Time) *outcome {
	hash := hashOf(m)
	if m.Ack != nil {
		g.open.acks, g.bytes = append(g.open.acks, m.Ack), g.bytes+len(m.Topic)+len(m.Payload)
		mark := inbox.Mark{ID: m.ID, Hash: hash}
		if g.inbox.Recognise(mark, m.Duplicate, g.open.Number) {
			return redelivered
		}
		g.open.Marks = append(g.open.Marks, mark)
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
	decoded, into := g.decoder.Decode(m.Topic, m.Payload, arrival), &g.untimed
	if decoded.Time != 0 {
		if g.timedHashes[hash] {
			g.status.readings.add(repeated, len(decoded.Readings), m.Topic)
			return payloadOutcomes[decoded.Outcome]
		}
		g.timedHashes[hash], into = true, &g.timed
	}
	for _, reading := range decoded.Readings {
		into.add(reading.Name, reading.Value, decoded.Time)
	}
	if g.status.readings.add(nameTooLong, decoded.BadNames, m.Topic); m.Ack == nil && len(decoded.Readings) > 0 {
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
	for _, gathered := range []*columns{&g.untimed, &g.timed} {
		if request := gathered.take(); request != nil {
			taken.Requests = append(taken.Requests, request)
		}
	}
	clear(g.timedHashes)
	g.open, g.bytes = &batch{Batch: inbox.Batch{Number: taken.Number + 1}}, 0
	g.emptied.Broadcast()
	return taken
}

// progress is the number of the latest batch that has been taken, and whether nothing has come since.
func (g *gatherer) progress() (taken uint64, empty bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.open.Number - 1, g.empty()
}

func (g *gatherer) close() {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.closed = true
	g.emptied.Broadcast()
}
