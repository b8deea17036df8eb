package mqtt

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/monro/monro/server/internal/mqtt/broker"
	"github.com/monro/monro/server/internal/mqtt/topics"
	"github.com/monro/monro/server/internal/pause"
)

const (
	// A connection is tried again after these pauses, doubling. One that has lasted for steadyConnection starts them afresh.
	minConnectPause, maxConnectPause, steadyConnection = 100 * time.Millisecond, 3 * time.Second, 10 * time.Second
	// After so many connections that have not, the trouble is shown until one does. Two clients with one id end each other's.
	minBrief = 3
	// Every broker takes an id of up to 23 letters and digits.
	clientIDPrefix, clientIDDigits = "monro", 16
)

// digest stands for some texts, and gives nothing of them away.
func digest(texts ...string) string {
	sum := sha256.Sum256([]byte(strings.Join(texts, " ")))
	return hex.EncodeToString(sum[:])
}

// keepConnected leaves its last connection open, for the acknowledgements that are still to come.
func (t *term) keepConnected(receiving context.Context) {
	var brief int // connections in a row
	for wait := minConnectPause; receiving.Err() == nil; wait = min(2*wait, maxConnectPause) {
		// A node that may have lost the inbox must not take the session from the one that has it.
		if !t.insist(func() error { return t.inbox.Renew(t.life) }) {
			return
		}
		t.setTrouble(inStorage, nil)
		began := time.Now()
		err := t.receive(receiving, brief >= minBrief)
		if receiving.Err() != nil {
			return
		}
		t.setTrouble(inConnection, err)
		if conn := t.conn.Swap(nil); conn != nil {
			conn.Close()
			if brief++; time.Since(began) > steadyConnection {
				wait, brief = minConnectPause, 0
			}
		}
		pause.For(receiving, wait)
	}
}

// receive connects, and returns when that connection or ctx has ended.
func (t *term) receive(ctx context.Context, onProbation bool) error {
	options, err := t.options()
	if err != nil {
		return err
	}
	options.ClientID = cmp.Or(t.ClientID, clientIDPrefix+digest(t.inbox.Identity)[:clientIDDigits])
	options.Persistent, options.Deliver = t.daemon.Durable || t.ClientID != "", t.gatherer.deliver
	began := time.Now()
	t.gatherer.connecting(began)
	conn, err := broker.Connect(ctx, options)
	if err != nil {
		return err
	}
	t.gatherer.tellBacklog(func(kept *backlog) { kept.connected(conn.Resumed, time.Since(began), time.Now()) })
	t.conn.Store(conn)
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(conn.Context(), cancel)()
	refused, err := t.subscribe(ctx, conn)
	if err != nil {
		return cmp.Or(context.Cause(conn.Context()), err)
	}
	if !onProbation || pause.For(ctx, steadyConnection) {
		t.setConnected(options.ClientID, conn, refused)
		if t.Publish != "" {
			t.keepPublishing(ctx, conn)
		}
	}
	<-ctx.Done()
	return context.Cause(conn.Context())
}

// subscribe makes the session's filters those of the plan. refused says why some will bring nothing.
func (t *term) subscribe(ctx context.Context, conn *broker.Conn) (refused, _ error) {
	before := t.inbox.Filters()
	if !conn.Resumed {
		taken, _ := t.gatherer.progress()
		if t.inbox.Forget(taken); len(before) > 0 {
			t.log.Warn("the broker has not kept the session, so what was published since it ended is lost; Mosquitto keeps sessions through a restart with \"persistence true\"")
		}
	} else if stale := staleFilters(before, t.filters); len(stale) > 0 {
		if err := conn.Unsubscribe(ctx, stale); err != nil {
			return nil, err
		}
	}
	if !slices.Equal(before, t.filters) {
		t.inbox.SetFilters(t.filters)
		if err := t.tidyNow(ctx); err != nil {
			return nil, err
		}
	}
	denied, err := conn.Subscribe(ctx, t.filters)
	if len(denied) > 0 {
		refused = fmt.Errorf("the broker refuses the topics %q; let the user read them, or choose others with --mqtt-topic", denied)
	}
	if len(denied) == len(t.filters) {
		return nil, refused
	}
	if err == nil {
		t.log.Info("subscribed", zap.Strings("topics", t.filters), zap.String("version", string(conn.Version)), zap.Bool("resumed", conn.Resumed))
	}
	return refused, err
}

// staleFilters are those that a session has from earlier settings. Of one that the inbox does not know, the default is the best guess.
func staleFilters(before, wanted []string) []string {
	if len(before) == 0 {
		before = []string{topics.Rest}
	}
	return slices.DeleteFunc(slices.Clone(before), func(filter string) bool { return slices.Contains(wanted, filter) })
}

func (t *term) tidyNow(ctx context.Context) error {
	done := make(chan struct{})
	select {
	case t.tidyings <- done:
		<-done
	case <-ctx.Done():
	}
	return cmp.Or(t.life.Err(), ctx.Err())
}
