package engine

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.uber.org/zap"

	"github.com/monro/monro/server/internal/engine/backlog"
	"github.com/monro/monro/server/internal/engine/instance"
	"github.com/monro/monro/server/internal/engine/record"
	"github.com/monro/monro/server/internal/engine/template"
	"github.com/monro/monro/server/internal/engine/uptime"
	"github.com/monro/monro/server/internal/store"
)

// errReplay means that replay has put an estimator in quarantine, so the load must begin again.
var errReplay = errors.New("an estimator cannot be replayed")

// A loader fills a shard that nobody else can see yet.
type loader struct {
	shard     *shard
	now       time.Time
	recovery  backlog.Recovery
	header    record.Header
	templates []*template.Template
	// byIncarnation is how the journal names an estimator.
	byIncarnation map[uint64]*entry
}

// load fills a new shard from the store.
func load(ctx context.Context, s *shard) (err error) {
	config := &s.env.config
	l := loader{shard: s, now: config.Now(), recovery: s.backlog.Recover(), byIncarnation: map[uint64]*entry{}}
	if config.Store != nil {
		err = config.Store.Load(ctx, s.index, func(stored store.Record) error {
			if err := l.read(ctx, stored); err != nil {
				return l.tolerate(fmt.Errorf("%v is %w", stored, err))
			}
			return ctx.Err()
		})
	}
	s.templates, s.uptime = template.NewSet(l.templates...), uptime.Resume(l.header.Uptime, config.Now().UnixNano())
	if ctx.Err() != nil {
		return err // not even a salvage goes on without the rest
	}
	return l.tolerate(err)
}

// tolerate passes over what cannot be read, if the engine is salvaging.
func (l *loader) tolerate(err error) error {
	if err == nil || !l.shard.env.config.Salvage || errors.Is(err, errReplay) {
		return err
	}
	l.shard.env.config.Logger.Error("skipping what cannot be read", zap.Int("shard", l.shard.index), zap.Error(err))
	return nil
}

func (l *loader) read(ctx context.Context, stored store.Record) (err error) {
	switch s := l.shard; stored.Section {
	case store.Header:
		err = l.header.Parse(stored.Value)
		s.lastIncarnation = l.header.LastIncarnation
		l.recovery.Header(&l.header)
	case store.States:
		err = l.readState(ctx, stored)
	case store.Writers:
		var w record.Writer
		if err = w.Parse(stored.Value); err == nil {
			s.writers.Load(stored.Key, w, l.now)
		}
	case store.Journal:
		position := store.JournalPosition(stored.Key)
		l.recovery.Journal(position, len(stored.Value))
		err = record.ParseJournal(stored.Value, func(it *record.Item) error { return l.replay(it, position) })
	case store.Templates:
		var t *template.Template
		if t, err = template.Parse(s.env.config.Build, stored.Value); err == nil {
			l.templates = append(l.templates, t)
		}
	case store.Notes:
		var note []byte
		if note, err = record.ParseNote(stored.Value); err == nil {
			s.notes.Load(stored.Key, note)
		}
	default:
		err = record.ErrNewerFormat
	}
	return err
}

func (l *loader) readState(ctx context.Context, stored store.Record) error {
	s := l.shard
	loaded, position, err := s.env.config.Build.Load(stored.Key, stored.Value, l.now)
	if err != nil {
		return err
	}
	e := &entry{Instance: *loaded}
	s.env.quarantines.Restore(s.index, &e.Instance)
	err = l.checkReplay(e, e.CatchUp(context.WithoutCancel(ctx)))
	s.put(e)
	l.byIncarnation[e.Incarnation()] = e
	l.recovery.State(&e.backlog, len(stored.Value), position)
	return err
}

// replay applies an item of the journal to whatever was saved without it.
func (l *loader) replay(it *record.Item, position uint64) error {
	switch {
	case it.Kind == record.RunItem:
		e := l.byIncarnation[it.Run.Incarnation] // nil if it has been deleted or reset since
		if e != nil && l.recovery.Run(position, e.Name(), &e.backlog, len(it.Run.Values)/e.Width()) {
			return l.checkReplay(e, e.Replay(&it.Run))
		}
	case !l.recovery.WriterItem(position, it.Writer):
	case it.Kind == record.ReceiptItem:
		l.shard.writers.Replay(it.Writer, it.Acknowledged, it.Receipt, l.now)
	case it.Kind == record.ReleaseItem:
		l.shard.writers.Release(it.Writer)
	}
	return nil
}

func (l *loader) checkReplay(e *entry, err error) error {
	if _, failed := errors.AsType[instance.ReplayError](err); !failed {
		return err
	}
	l.shard.quarantine(e, err, true)
	return errReplay
}
