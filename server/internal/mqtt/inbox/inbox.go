// Package inbox is what a subscription stores, so that a message counts once through a crash or a change of node.
//
// A batch is stored before it is counted, with its writer and sequence. Whoever holds the inbox next sends the
// very same batch again, which adds it to the shards that lack it. The batch also has a mark for each of
// its messages. The broker sends again those that were not acknowledged, and the marks tell which have been counted.
package inbox

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/monro/monro/internal/codec"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/notes"
)

// ErrTaken means that the inbox has another holder.
var ErrTaken = errors.New("another node runs the subscription")

// A Batch is the messages that came in a row.
type Batch struct {
	// Number rises from 1. There may be gaps.
	Number   uint64
	Marks    []Mark
	Requests []*monrov1.ObserveRequest
}

// Options say which inbox to take.
type Options struct {
	Keeper notes.Keeper
	Folder string
	// Lease is how long its present holder may have been silent, and keep it.
	Lease time.Duration
}

// An Inbox is safe for concurrent use, except that Save and Tidy take turns.
type Inbox struct {
	// Identity is the same for all inboxes of a store, and for no other store.
	Identity string
	options  Options
	holder   string

	mu sync.Mutex
	// head is as it should be stored, and stored as it is.
	head, stored head
	// kept are the batches whose marks are stored, oldest first, and storedMarks adds those up. Those after stored.counted have their requests stored too.
	kept        []keptBatch
	storedMarks int
	marks       marks
}

type keptBatch struct {
	number uint64
	marks  int
}

// Take claims an inbox, and returns it with the batches that may not have been counted, in order.
func Take(ctx context.Context, options Options) (_ *Inbox, inDoubt []*Batch, _ error) {
	in := &Inbox{options: options, holder: rand.Text()}
	reply, err := in.request(ctx, notes.Request{Take: true, Lease: options.Lease})
	if err != nil {
		return nil, nil, err
	}
	if inDoubt, err = in.load(reply.Notes); err != nil {
		return nil, nil, fmt.Errorf("the subscription's inbox is %w", err)
	}
	in.Identity, in.stored = reply.Identity, in.head
	return in, inDoubt, nil
}

func (in *Inbox) load(stored map[string][]byte) (inDoubt []*Batch, _ error) {
	if stored[headKey] != nil {
		if err := codec.Read(stored[headKey], in.head.code); err != nil {
			return nil, err
		}
	}
	for _, key := range slices.Sorted(maps.Keys(stored)) {
		if !strings.HasPrefix(key, marksPrefix) {
			continue
		}
		b := &Batch{}
		err := codec.Read(stored[key], b.codeMarks)
		if err == nil && b.Number > in.head.counted {
			err, inDoubt = codec.Read(stored[keyOf(requestsPrefix, b.Number)], b.codeRequests), append(inDoubt, b)
		}
		if err != nil {
			return nil, err
		}
		for _, mark := range b.Marks {
			in.marks.note(mark, b.Number)
		}
		in.keep(b)
	}
	return inDoubt, nil
}

func (in *Inbox) request(ctx context.Context, request notes.Request) (notes.Reply, error) {
	request.Folder, request.Holder = in.options.Folder, in.holder
	reply, err := in.options.Keeper(ctx, request)
	if err == nil && !reply.Held {
		err = ErrTaken
	}
	return reply, err
}

func (in *Inbox) keep(b *Batch) {
	in.kept, in.storedMarks = append(in.kept, keptBatch{b.Number, len(b.Marks)}), in.storedMarks+len(b.Marks)
}

// Last is the highest number that a stored batch has had.
func (in *Inbox) Last() uint64 {
	in.mu.Lock()
	defer in.mu.Unlock()
	if len(in.kept) > 0 {
		return max(in.head.counted, in.kept[len(in.kept)-1].number)
	}
	return in.head.counted
}

// Counted says that a stored batch has been, and all before it.
func (in *Inbox) Counted(batch uint64) {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.head.counted = batch
}

// Filters are those that the broker's session may have.
func (in *Inbox) Filters() []string {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.head.filters
}

// SetFilters changes them, with the next Save or Tidy.
func (in *Inbox) SetFilters(filters []string) {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.head.filters = filters
}

// Save returns once a batch is durable. After an error, it may be called again with the same one.
func (in *Inbox) Save(ctx context.Context, b *Batch) error {
	marks, err := codec.Append(nil, b.codeMarks)
	requests, other := codec.Append(nil, b.codeRequests)
	if err := errors.Join(err, other); err != nil {
		return err
	}
	if err := in.write(ctx, map[string][]byte{keyOf(marksPrefix, b.Number): marks, keyOf(requestsPrefix, b.Number): requests}, false); err != nil {
		return err
	}
	in.mu.Lock()
	defer in.mu.Unlock()
	in.keep(b)
	later := in.storedMarks
	for _, old := range in.kept {
		if later -= old.marks; later < keptMarks {
			break
		}
		in.marks.forgotten = max(in.marks.forgotten, old.number)
	}
	return nil
}

// Tidy stores how far batches have been counted, and deletes what is of no more use. With release, it lets another take the inbox at once.
func (in *Inbox) Tidy(ctx context.Context, release bool) error {
	return in.write(ctx, map[string][]byte{}, release)
}

func (in *Inbox) write(ctx context.Context, put map[string][]byte, release bool) (err error) {
	in.mu.Lock()
	present, useless := in.head, 0
	for ; useless < len(in.kept) && in.kept[useless].number <= min(in.marks.forgotten, present.counted); useless++ {
		put[keyOf(marksPrefix, in.kept[useless].number)] = nil
	}
	for i := len(in.kept) - 1; i >= 0 && in.kept[i].number > in.stored.counted; i-- {
		if number := in.kept[i].number; number <= present.counted {
			put[keyOf(requestsPrefix, number)] = nil
		}
	}
	if present.counted != in.stored.counted || !slices.Equal(present.filters, in.stored.filters) {
		put[headKey], err = codec.Append(nil, present.code)
	}
	in.mu.Unlock()
	if err != nil || len(put) == 0 && !release {
		return err
	}
	if _, err := in.request(ctx, notes.Request{Put: put, Release: release}); err != nil {
		return err
	}
	in.mu.Lock()
	defer in.mu.Unlock()
	for _, deleted := range in.kept[:useless] {
		in.storedMarks -= deleted.marks
	}
	in.stored, in.kept = present, in.kept[useless:]
	return nil
}

// Renew keeps the inbox for another lease.
func (in *Inbox) Renew(ctx context.Context) error {
	_, err := in.request(ctx, notes.Request{})
	return err
}
