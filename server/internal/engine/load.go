package engine

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.uber.org/zap"

	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/server/internal/engine/record"
	"github.com/monro/monro/server/internal/engine/uptime"
	"github.com/monro/monro/server/internal/store"
)

// errStranded means that replay has put an estimator in quarantine, so the load must begin again.
var errStranded = errors.New("an estimator cannot be replayed")

// load builds a shard from the store, and puts it in service.
func (e *Engine) load(ctx context.Context, index int) error {
	for {
		l := loader{shard: newShard(e, index), now: e.config.Now(), saved: map[uint64]savedEntry{}}
		err := l.fill(ctx)
		if err == nil {
			if l.uptime = uptime.Resume(l.header.Uptime, e.config.Now().UnixNano()); index == TemplateShard {
				e.templates.Store(newTemplateSet(l.templates))
			}
			e.shards[index].Store(l.shard)
			return nil
		}
		if l.retire(); !errors.Is(err, errStranded) {
			return fmt.Errorf("shard %d: %w", index, err)
		}
	}
}

func (l *loader) fill(ctx context.Context) error {
	if l.engine.config.Store == nil {
		return nil
	}
	err := l.engine.config.Store.Load(ctx, l.index, func(stored store.Record) error {
		if err := l.read(stored); err != nil {
			return l.tolerate(fmt.Errorf("%v is %w", stored, err))
		}
		return ctx.Err()
	})
	if l.journalBytes == 0 {
		l.first = l.position
	}
	return l.tolerate(err)
}

// tolerate passes over what cannot be read, if the engine is salvaging.
func (l *loader) tolerate(err error) error {
	if err == nil || !l.engine.config.Salvage || errors.Is(err, errStranded) {
		return err
	}
	l.engine.config.Logger.Error("skipping what cannot be read", zap.Int("shard", l.index), zap.Error(err))
	return nil
}

// A loader fills a shard that nobody else can see yet.
type loader struct {
	*shard
	now    time.Time
	header record.Header
	// saved is by incarnation, which is how the journal names an estimator.
	saved map[uint64]savedEntry
}

type savedEntry struct {
	*entry
	// through is the first journal position that the saved state does not include.
	through uint64
}

func (l *loader) read(stored store.Record) error {
	if stored.Section != store.Header {
		return record.Open(stored.Value, func(c *codec.Codec) { l.readBody(c, stored) })
	}
	err := l.header.Parse(stored.Value)
	l.lastIncarnation, l.marksThrough, l.position = l.header.LastIncarnation, l.header.WritersThrough, l.header.WritersThrough
	return err
}

func (l *loader) readBody(c *codec.Codec, stored store.Record) {
	switch stored.Section {
	case store.States:
		if e, through := readState(c, stored.Key, l.now); c.Err() == nil {
			e.savedBytes = len(stored.Value)
			if e.quarantine = l.engine.faults.of(l.shard, e); len(e.stranded) > 0 && !e.strands() {
				c.Fail(l.refloat(e))
			}
			l.put(e)
			l.saved[e.incarnation], l.position = savedEntry{e, through}, max(l.position, through)
		}
	case store.Writers:
		w := &writer{lastSeen: l.now}
		w.code(c)
		l.writers[stored.Key] = w
		l.account.ChargeReceipts(w.size())
	case store.Templates:
		if t := readTemplate(c); c.Err() == nil {
			l.templates[stored.Key] = t
		}
	case store.Journal:
		position := store.JournalPosition(stored.Key)
		if l.journalBytes == 0 {
			l.first = position
		}
		var items []byte
		c.Bytes(&items)
		c.Fail(l.replay(items, position))
		l.position, l.journalBytes = max(l.position, position+1), l.journalBytes+len(stored.Value)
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
	l.markDirty(e.entry, len(run.values)/e.width)
	if !e.strands() {
		return l.observe(e.entry, run)
	}
	c := codec.Writer(e.stranded)
	(&item{tag: arrivalItem, arrival: run.arrival}).code(&c)
	run.code(&c)
	e.stranded = c.Buffer()
	return c.Err()
}

func (e *entry) strands() bool { return e.quarantine != nil && e.quarantine.strand }

// refloat replays the observations that an earlier start had to strand.
func (l *loader) refloat(e *entry) error {
	err := e.eachStrandedRun(func(run *item) error { return l.observe(e, run) })
	if err == nil {
		e.stranded = nil
	}
	return err
}

func (l *loader) observe(e *entry, run *item) error {
	count := len(run.values) / e.width
	if e.observer == nil || count*e.width != len(run.values) || len(run.times) != 0 && len(run.times) != count {
		return fmt.Errorf("%w: its observations do not fit %q", codec.ErrDamaged, e.name)
	}
	if _, err := e.observe(run.values, run.times, run.arrival); err != nil {
		l.blame(e, err, true)
		return errStranded
	}
	return nil
}
