package mqtt

import (
	"context"
	"crypto/rand"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/mqtt/broker"
	"github.com/monro/monro/server/internal/mqtt/inbox"
	"github.com/monro/monro/server/internal/pause"
)

const (
	// stopTimeout is how long a stopping daemon tries to count what it has. The rest is stored, or will be sent again.
	stopTimeout = 3 * time.Second
	// A write that fails is tried again after these pauses, doubling. It is reported after troubleDelay, which outlasts a shard's handover.
	minWritePause, maxWritePause, troubleDelay = 10 * time.Millisecond, 500 * time.Millisecond, time.Second
	renewalsPerLease                           = 4
	tidyPeriod                                 = 10 * time.Second
	// A connection that lasts this much longer than an acknowledgement has delivered it.
	ackedSurely = 3 * broker.KeepAlive
	// sequencesPerBatch is at least the number of clocks. Stored batches rely on it.
	sequencesPerBatch = 4
)

// A term is the time for which one node holds a subscription's inbox. It may see many connections.
type term struct {
	*Subscriber
	daemon   Daemon
	inbox    *inbox.Inbox
	gatherer *gatherer
	// life ends when another node has taken the inbox, or it is too late to go on.
	life context.Context
	end  context.CancelFunc

	// The numbers of batches that are not stored may come again in the next term, so they have a writer of their own.
	writer, passingWriter string
	conn                  atomic.Pointer[broker.Conn]
	// tidyings asks for the inbox to be stored now.
	tidyings chan chan struct{}
}

func newTerm(s *Subscriber, daemon Daemon, box *inbox.Inbox) *term {
	t := &term{
		Subscriber: s, daemon: daemon, inbox: box, gatherer: newGatherer(s, box), tidyings: make(chan chan struct{}),
		writer: "mqtt-" + digest(box.Identity, s.Broker()), passingWriter: "mqtt-" + rand.Text(),
	}
	t.life, t.end = context.WithCancel(context.Background())
	return t
}

func (t *term) run(stopping context.Context, inDoubt []*inbox.Batch) {
	var renewing, working sync.WaitGroup
	defer renewing.Wait()
	defer t.end()
	renewing.Go(t.keepRenewing)
	// Once receiving ends, what has been gathered is still to be counted.
	receiving, stopReceiving := context.WithCancel(t.life)
	defer stopReceiving()
	defer context.AfterFunc(stopping, func() {
		stopReceiving()
		time.AfterFunc(stopTimeout, t.end)
	})()

	t.insist(func() error { return createTemplate(t.life, t.daemon.API) })
	for _, b := range inDoubt {
		t.count(b)
	}
	stored := make(chan *batch)
	working.Go(func() { t.keepStoring(receiving, stored) })
	working.Go(func() { t.keepCounting(stored) })
	context.AfterFunc(receiving, t.gatherer.close)
	t.keepConnected(receiving)
	working.Wait()
	if conn := t.conn.Load(); conn != nil {
		conn.Close()
	}
	if t.life.Err() == nil {
		_ = t.inbox.Tidy(t.life, true) // the next term can do without
	}
}

// insist makes a write until it succeeds, and reports false if the term ends first.
func (t *term) insist(write func() error) bool {
	began, reported := time.Now(), false
	for wait := minWritePause; t.life.Err() == nil; wait = min(2*wait, maxWritePause) {
		switch err := write(); {
		case err == nil:
			if reported {
				t.setTrouble(inStorage, nil)
			}
			return true
		case errors.Is(err, inbox.ErrTaken):
			t.end()
		case time.Since(began) > troubleDelay && t.life.Err() == nil:
			reported = true
			t.setTrouble(inStorage, err)
		}
		pause.For(t.life, wait)
	}
	return false
}

func (t *term) keepRenewing() {
	for t.daemon.Lease > 0 && pause.For(t.life, t.daemon.Lease/renewalsPerLease) {
		if errors.Is(t.inbox.Renew(t.life), inbox.ErrTaken) {
			t.end()
		}
	}
}

// keepStoring passes each batch on once it is in the inbox.
func (t *term) keepStoring(receiving context.Context, stored chan<- *batch) {
	defer close(stored)
	var since lull
	tidy := func() { t.insist(func() error { return t.inbox.Tidy(t.life, false) }) }
	for ticks, last := time.Tick(tidyPeriod), false; !last; {
		select {
		case <-t.gatherer.begun:
		case done := <-t.tidyings:
			tidy()
			close(done)
		case <-ticks:
			since = t.forgetAcknowledged(since)
			tidy()
		case <-receiving.Done():
			t.gatherer.close()
			last = true
		}
		if b := t.gatherer.take(); b != nil && t.store(&b.Batch) {
			select {
			case stored <- b:
			case <-t.life.Done():
			}
		}
	}
}

// store leaves out a batch without marks, since none of its readings can come again.
func (t *term) store(b *inbox.Batch) bool {
	for i, request := range b.Requests {
		if request.Writer = t.writer; len(b.Marks) == 0 {
			request.Writer = t.passingWriter
		}
		request.Acknowledged = (b.Number - 1) * sequencesPerBatch
		request.Sequence = request.GetAcknowledged() + uint64(i) + 1
	}
	return len(b.Marks) == 0 || t.insist(func() error { return t.inbox.Save(t.life, b) })
}

// A lull is a moment at which all that a connection had brought was acknowledged, up to a batch.
type lull struct {
	conn  *broker.Conn
	time  time.Time
	batch uint64
}

// forgetAcknowledged drops the marks from before a lull, if its connection has lasted since. It returns the lull to wait on.
func (t *term) forgetAcknowledged(since lull) lull {
	conn := t.conn.Load()
	switch {
	case conn == nil || conn.Context().Err() != nil:
		return lull{}
	case since.conn == conn && time.Since(since.time) < ackedSurely:
		return since
	case since.conn == conn:
		t.inbox.Forget(since.batch)
	}
	if taken, idle := t.gatherer.progress(); idle {
		return lull{conn, time.Now(), taken}
	}
	return lull{}
}

func (t *term) keepCounting(stored <-chan *batch) {
	for b := range stored {
		if t.count(&b.Batch) {
			t.gatherer.acknowledge(b)
		}
	}
}

func (t *term) count(b *inbox.Batch) bool {
	for _, request := range b.Requests {
		if !t.insist(func() error { return t.observe(request) }) {
			return false
		}
	}
	if t.life.Err() != nil {
		return false // so an earlier batch may not have been counted
	}
	if len(b.Marks) > 0 {
		t.inbox.Counted(b.Number)
	}
	return true
}

func (t *term) observe(request *monrov1.ObserveRequest) error {
	response, err := t.daemon.API.Observe(t.life, request)
	if failure, ok := errors.AsType[*fault.Error](err); ok {
		if failure.Reason == fault.SequencePassed {
			return nil // a later batch has been sent, which none is until this one has been counted
		} else if allRefused, ok := failure.Detail.(*monrov1.ObserveResponse); ok {
			response, err = allRefused, nil
		}
	}
	if err == nil {
		t.noteAnswer(response)
	}
	return err
}
