package engine

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.uber.org/zap"

	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/server/internal/engine/instance"
	"github.com/monro/monro/server/internal/engine/record"
	"github.com/monro/monro/server/internal/engine/uptime"
	"github.com/monro/monro/server/internal/store"
)

// errReplay means that replay has put an estimator in quarantine, so the load must begin again.
var errReplay = errors.New("an estimator cannot be replayed")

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
		if l.retire(); !errors.Is(err, errReplay) {
			return fmt.Errorf("shard %d: %w", index, err)
		}
	}
}

func (l *loader) fill(ctx context.Context) error {
	if l.engine.config.Store == nil {
		return nil
	}
	err := l.engine.config.Store.Load(ctx, l.index, func(stored store.Record) error {
		if err := l.read(ctx, stored); err != nil {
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
	if err == nil || !l.engine.config.Salvage || errors.Is(err, errReplay) {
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

func (l *loader) replayRun(run *record.Run, position uint64) error {
	e, exists := l.saved[run.Incarnation]
	if !exists || position < e.through {
		return nil // deleted or reset since, or counted in the saved state
	}
	l.markDirty(e.entry, len(run.Values)/e.Width())
	return l.checkReplay(&e.Instance, e.Replay(run))
}

func (l *loader) checkReplay(e *instance.Instance, err error) error {
	if _, failed := errors.AsType[instance.ReplayError](err); !failed {
		return err
	}
	l.quarantine(e, err, true)
	return errReplay
}

func (l *loader) readState(ctx context.Context, stored store.Record) error {
	loaded, through, err := l.engine.config.Build.Load(stored.Key, stored.Value, l.now)
	if err != nil {
		return err
	}
	l.engine.quarantines.restore(l.index, loaded)
	err = l.checkReplay(loaded, loaded.CatchUp(ctx))
	e := &entry{Instance: *loaded, savedBytes: len(stored.Value)}
	l.put(e)
	l.saved[e.Incarnation()], l.position = savedEntry{e, through}, max(l.position, through)
	return err
}

func (l *loader) read(ctx context.Context, stored store.Record) (err error) {
	switch stored.Section {
	case store.Header:
		err = l.header.Parse(stored.Value)
		l.lastIncarnation, l.marksThrough, l.position = l.header.LastIncarnation, l.header.WritersThrough, l.header.WritersThrough
	case store.Writers:
		var w record.Writer
		if err = w.Parse(stored.Value); err == nil {
			l.writers.Load(stored.Key, w, l.now)
		}
	case store.Journal:
		position := store.JournalPosition(stored.Key)
		if l.journalBytes == 0 {
			l.first = position
		}
		l.position, l.journalBytes = max(l.position, position+1), l.journalBytes+len(stored.Value)
		err = record.ParseJournal(stored.Value, func(it *record.Item) error { return l.replay(it, position) })
	case store.States:
		err = l.readState(ctx, stored)
	case store.Templates:
		var t *template
		if t, err = parseTemplate(l.engine.config.Build, stored.Value); err == nil {
			l.templates[stored.Key] = t
		}
	default:
		err = codec.ErrNewerFormat
	}
	return err
}

// replay applies an item of the journal to whatever was saved without it.
func (l *loader) replay(it *record.Item, position uint64) error {
	switch {
	case it.Kind == record.RunItem:
		return l.replayRun(&it.Run, position)
	case position < l.marksThrough:
		return nil
	case it.Kind == record.ReceiptItem:
		l.writers.Replay(it.Writer, it.Acknowledged, it.Receipt, l.now)
	default:
		l.writers.Release(it.Writer)
	}
	l.dirtyWriters[it.Writer] = struct{}{}
	return nil
}
