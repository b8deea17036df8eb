package engine

import (
	"context"
	"fmt"
	"time"

	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/server/internal/store"
)

// load builds a shard from the store, and puts it in service.
func (e *Engine) load(ctx context.Context, index int) error {
	l := loader{shard: newShard(e, index), now: e.config.Now(), saved: map[uint64]savedEntry{}}
	if e.config.Store != nil {
		err := e.config.Store.Load(ctx, index, func(record store.Record) error {
			if err := openRecord(record.Value, func(c *codec.Codec) { l.read(c, record) }); err != nil {
				return fmt.Errorf("%v is %w", record, err)
			}
			return ctx.Err()
		})
		if err != nil {
			return fmt.Errorf("shard %d: %w", index, err)
		}
	}
	if l.journalBytes == 0 {
		l.first = l.position
	}
	e.shards[index].Store(l.shard)
	return nil
}

// A loader fills a shard that nobody else can see yet.
type loader struct {
	*shard
	now time.Time
	// saved is by incarnation, which is how the journal names an estimator.
	saved map[uint64]savedEntry
}

type savedEntry struct {
	*entry
	// through is the first journal position that the saved state does not include.
	through uint64
}

func (l *loader) read(c *codec.Codec, record store.Record) {
	switch record.Section {
	case store.Header:
		l.codeHeader(c)
		l.position = l.marksThrough
	case store.States:
		if e, through := readState(c, record.Key, l.now); c.Err() == nil {
			e.savedBytes = len(record.Value)
			l.put(e)
			l.saved[e.incarnation], l.position = savedEntry{e, through}, max(l.position, through)
		}
	case store.Writers:
		w := &writer{lastSeen: l.now}
		w.code(c)
		l.writers[record.Key] = w
	case store.Journal:
		position := store.JournalPosition(record.Key)
		if l.journalBytes == 0 {
			l.first = position
		}
		var items []byte
		c.Bytes(&items)
		c.Fail(l.replay(items, position))
		l.position, l.journalBytes = max(l.position, position+1), l.journalBytes+len(record.Value)
	default:
		c.Fail(codec.ErrNewerFormat)
	}
}

// replay applies one journal record to whatever was saved without it.
func (l *loader) replay(items []byte, position uint64) error {
	var it item
	for c := codec.Reader(items); len(c.Buffer()) > 0; {
		it.receipt = receipt{} // the one before belongs to its writer now
		if it.code(&c); c.Err() != nil {
			return c.Err()
		}
		switch {
		case it.tag == runItem:
			if err := l.replayRun(&it, position); err != nil {
				return err
			}
		case position < l.marksThrough:
		case it.tag == receiptItem:
			l.keepReceipt(it.writer, it.acknowledged, it.receipt, l.now)
		case it.tag == releaseItem:
			l.dropWriter(it.writer)
		}
	}
	return nil
}

func (l *loader) replayRun(run *item, position uint64) error {
	e, exists := l.saved[run.incarnation]
	if !exists || position < e.through {
		return nil // deleted or reset since, or counted in the saved state
	}
	count := len(run.values) / e.width
	if e.observer == nil || count*e.width != len(run.values) || len(run.times) != 0 && len(run.times) != count {
		return fmt.Errorf("%w: its observations do not fit %q", codec.ErrDamaged, e.name)
	}
	if _, err := e.observe(run.values, run.times, run.arrival); err != nil {
		return fmt.Errorf("%w: %q refuses one of its observations: %w", codec.ErrDamaged, e.name, err)
	}
	l.markDirty(e.entry, count)
	return nil
}
