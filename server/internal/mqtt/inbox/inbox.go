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
	"math"
	"slices"
	"sync"
	"time"

	"github.com/monro/monro/internal/codec"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/notes"
)

// ErrTaken means that the inbox has another holder.
var ErrTaken = errors.New("another node runs the subscription")

// A Mark identifies a message of QoS 1 for as long as the broker may send it again.
type Mark struct {
	ID uint16
	// Hash is of the topic and the payload.
	Hash uint64
}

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
	// Window is the most messages that the broker sends ahead of their acknowledgements. Older marks are dropped,
	// since the broker uses an id again in time, and a sensor may well say the same again.
	Window int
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
	// kept are the stored batches, oldest first, and keptMarks adds up their marks.
	kept      []keptBatch
	keptMarks int
	// latest has, by id, the last mark and its batch. Those up to the batch forgotten are void.
	latest    [math.MaxUint16 + 1]struct{ hash, batch uint64 }
	forgotten uint64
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
	if stored := reply.Notes[headKey]; stored != nil {
		if err := codec.Read(stored, in.head.code); err != nil {
			return nil, nil, fmt.Errorf("the subscription's inbox is %w", err)
		}
	}
	in.Identity, in.stored = reply.Identity, in.head
	delete(reply.Notes, headKey)
	for _, key := range slices.Sorted(maps.Keys(reply.Notes)) {
		b := &Batch{}
		if err := codec.Read(reply.Notes[key], b.code); err != nil {
			return nil, nil, fmt.Errorf("batch %s of the subscription's inbox is %w", key, err)
		}
		for _, mark := range b.Marks {
			in.Recognise(mark, false, b.Number)
		}
		if in.keep(b); b.Number > in.head.counted {
			inDoubt = append(inDoubt, b)
		}
	}
	return in, inDoubt, nil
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
	in.kept, in.keptMarks = append(in.kept, keptBatch{b.Number, len(b.Marks)}), in.keptMarks+len(b.Marks)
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

// Recognise reports whether a message that the broker may have sent before has been received. If not, it is noted as one of this batch.
func (in *Inbox) Recognise(mark Mark, duplicate bool, batch uint64) bool {
	in.mu.Lock()
	defer in.mu.Unlock()
	latest := &in.latest[mark.ID]
	if duplicate && latest.hash == mark.Hash && latest.batch > in.forgotten {
		return true
	}
	latest.hash, latest.batch = mark.Hash, batch
	return false
}

// Counted says that a stored batch has been, and all before it.
func (in *Inbox) Counted(batch uint64) {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.head.counted = batch
}

// Forget says that the broker will send nothing again that came in this batch or before.
func (in *Inbox) Forget(batch uint64) {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.forgotten = max(in.forgotten, batch)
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
	stored, err := codec.Append(nil, b.code)
	if err != nil {
		return err
	}
	if err := in.write(ctx, map[string][]byte{batchKey(b.Number): stored}, false); err != nil {
		return err
	}
	in.mu.Lock()
	defer in.mu.Unlock()
	in.keep(b)
	later := in.keptMarks
	for _, old := range in.kept {
		if later -= old.marks; later < in.options.Window {
			break
		}
		in.forgotten = max(in.forgotten, old.number)
	}
	return nil
}

// Tidy stores how far batches have been counted, and deletes those that are of no more use. With release, it lets another take the inbox at once.
func (in *Inbox) Tidy(ctx context.Context, release bool) error {
	return in.write(ctx, map[string][]byte{}, release)
}

func (in *Inbox) write(ctx context.Context, put map[string][]byte, release bool) (err error) {
	in.mu.Lock()
	present, useless := in.head, 0
	for ; useless < len(in.kept) && in.kept[useless].number <= min(in.forgotten, present.counted); useless++ {
		put[batchKey(in.kept[useless].number)] = nil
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
		in.keptMarks -= deleted.marks
	}
	in.stored, in.kept = present, in.kept[useless:]
	return nil
}

// Renew keeps the inbox for another lease.
func (in *Inbox) Renew(ctx context.Context) error {
	_, err := in.request(ctx, notes.Request{})
	return err
}
