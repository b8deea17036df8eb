package engine

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"google.golang.org/protobuf/types/known/emptypb"

	"github.com/monro/monro/internal/codec"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/commit"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/naming"
)

const (
	// maxReceipts is how many unacknowledged batches a writer may have on a shard.
	maxReceipts = 256
	// maxKeptOutputs bounds the filter outputs in a writer's receipts, the newest aside.
	maxKeptOutputs = 1 << 16
	// maxRefusals bounds the refusals that one answer lists.
	maxRefusals = 1000
	// What each costs beyond its contents.
	writerBytes, receiptBytes, refusalBytes = 192, 112, 48
)

// A writer is what a shard remembers of one sender.
//
// The mark alone would stop double counting, but would acknowledge data that
// was never counted: that of a script that starts again at sequence 1, or of a
// late retry that was overtaken. So a batch at or below the mark is answered
// only from its receipt, and is otherwise an error.
type writer struct {
	mark     uint64
	receipts []receipt // in order of sequence
	array    []receipt // of which receipts is a part
	lastSeen time.Time
}

// A receipt is the answer to one batch, as far as it concerned one shard.
type receipt struct {
	sequence uint64
	// hash is of the whole batch.
	hash              uint64
	accepted, refused uint32
	refusals          []refusal
	outputs           []float64
}

type refusal struct {
	name         string
	index, count uint32
	reason       fault.Reason
	message      string
}

// size is about how many bytes a writer holds.
func (w *writer) size() int64 {
	size := int64(writerBytes)
	for i := range w.receipts {
		size += w.receipts[i].size()
	}
	return size
}

func (r *receipt) size() int64 {
	size := receiptBytes + 8*len(r.outputs)
	for _, f := range r.refusals {
		size += refusalBytes + len(f.name) + len(f.message)
	}
	return int64(size)
}

// A stamp identifies a batch. Without a writer it promises nothing.
type stamp struct {
	writer                 string
	sequence, acknowledged uint64
	hash                   uint64
}

type sequenced interface {
	GetWriter() string
	GetSequence() uint64
	GetAcknowledged() uint64
}

func stampOf(req sequenced) (stamp, error) {
	st := stamp{writer: req.GetWriter(), sequence: req.GetSequence(), acknowledged: req.GetAcknowledged()}
	switch {
	case st.writer != "" && st.sequence == 0:
		return st, fault.InvalidRequest.Errorf("there is a writer but no sequence; number the writer's batches from 1")
	case st.writer == "" && st.sequence != 0:
		return st, fault.InvalidRequest.Errorf("there is a sequence but no writer; name the writer, or a resend would count twice")
	case st.writer != "" && st.acknowledged >= st.sequence:
		return st, fault.InvalidRequest.Errorf("acknowledged is %d; want less than the sequence, which is %d", st.acknowledged, st.sequence)
	}
	return st, naming.CheckID("writer", st.writer)
}

// recall returns the receipt of a batch that the shard has answered, nil for one
// that it may apply, or an error. The receipt is valid while the lock is held.
func (s *shard) recall(st stamp, now time.Time) (*receipt, error) {
	if st.writer == "" {
		return nil, nil
	}
	w := s.writers[st.writer]
	if w == nil {
		if len(s.writers) >= s.engine.config.MaxWriters || s.account.ReceiptsFull() {
			return nil, fault.TooManyWriters.Errorf("the daemon remembers as many writers as it may; reuse writer ids or release them, and try again later")
		}
		return nil, nil
	}
	w.lastSeen = now
	if st.sequence > w.mark {
		return nil, nil
	}
	i, found := slices.BinarySearchFunc(w.receipts, st.sequence, func(r receipt, sequence uint64) int { return cmp.Compare(r.sequence, sequence) })
	switch {
	case !found:
		return nil, fault.SequencePassed.Errorf("writer %q has reached sequence %d already, and no answer to it is on record; it was not counted now. To start again, use a new writer id", st.writer, st.sequence)
	case w.receipts[i].hash != st.hash:
		return nil, fault.SequenceReused.Errorf("writer %q has used sequence %d for other data; go on after its highest, or use a new writer id", st.writer, st.sequence)
	}
	return &w.receipts[i], nil
}

// remember keeps the answer to a batch, in the same commit as its effect.
func (s *shard) remember(st stamp, r *receipt, now time.Time) {
	if st.writer == "" {
		return
	}
	if len(r.refusals) > 1 && s.account.ReceiptsFull() {
		r.refusals = []refusal{r.refusals[0]} // the counts stay whole
	}
	r.sequence, r.hash = st.sequence, st.hash
	s.keepReceipt(st.writer, st.acknowledged, *r, now)
	if s.durable() {
		s.journal(&item{tag: receiptItem, writer: st.writer, acknowledged: st.acknowledged, receipt: *r})
	}
}

func (s *shard) keepReceipt(id string, acknowledged uint64, r receipt, now time.Time) {
	w := s.writers[id]
	grown := r.size()
	if w == nil {
		w = &writer{}
		s.writers[id], grown = w, grown+w.size()
	}
	stale := w.stale(acknowledged, len(r.outputs))
	for i := range stale {
		grown -= w.receipts[i].size()
	}
	s.account.ChargeReceipts(grown)
	w.mark, w.lastSeen = r.sequence, now
	w.push(stale, r)
	s.markWriterDirty(id)
}

// stale is how many of the oldest receipts must go, to make way for one with so many outputs.
func (w *writer) stale(acknowledged uint64, outputs int) int {
	stale := max(0, len(w.receipts)+1-maxReceipts)
	for stale < len(w.receipts) && w.receipts[stale].sequence <= acknowledged {
		stale++
	}
	for i := len(w.receipts); outputs > 0 && i > stale; i-- {
		if older := len(w.receipts[i-1].outputs); older > 0 && outputs+older > maxKeptOutputs {
			return i
		}
		outputs += len(w.receipts[i-1].outputs)
	}
	return stale
}

// push drops the oldest receipts and adds one. The window slides along its array, so that it is copied once per lap.
func (w *writer) push(stale int, r receipt) {
	clear(w.receipts[:stale])
	if w.receipts = w.receipts[stale:]; len(w.receipts) == cap(w.receipts) {
		if needed := len(w.receipts) + len(w.receipts)/2 + 1; len(w.array) < needed || len(w.array) > 4*needed {
			w.array = make([]receipt, needed)
		}
		kept := copy(w.array, w.receipts)
		clear(w.array[kept:])
		w.receipts = w.array[:kept]
	}
	w.receipts = append(w.receipts, r)
}

func (s *shard) markWriterDirty(id string) {
	if s.durable() {
		s.dirtyWriters[id] = struct{}{}
	}
}

func (s *shard) dropWriter(id string) {
	if w := s.writers[id]; w != nil {
		s.account.ChargeReceipts(-w.size())
	}
	delete(s.writers, id)
	s.markWriterDirty(id)
}

func (s *shard) release(id string) {
	s.dropWriter(id)
	if s.durable() {
		s.journal(&item{tag: releaseItem, writer: id})
	}
}

// ReleaseWriter forgets a writer on every shard.
func (e *Engine) ReleaseWriter(ctx context.Context, req *monrov1.ReleaseWriterRequest) (*emptypb.Empty, error) {
	if req.GetWriter() == "" {
		return nil, fault.InvalidRequest.Errorf("writer is not set; want the id to release")
	}
	var pending commit.Pending
	err := e.eachShardOf(ctx, func(s *shard) {
		if s.writers[req.GetWriter()] != nil {
			s.release(req.GetWriter())
		}
		pending.Follow(s.commits)
	})
	return &emptypb.Empty{}, cmp.Or(pending.Wait(ctx), err)
}

// forgetIdleWriters releases the writers that can no longer be retrying.
func (e *Engine) forgetIdleWriters() {
	now := e.config.Now()
	_ = e.eachShard(func(s *shard) { // a shard that is being reloaded starts its writers' time afresh
		for id, w := range s.writers {
			if now.Sub(w.lastSeen) > monrov1.RetryPeriod {
				s.release(id)
			}
		}
	})
}

func (w *writer) code(c *codec.Codec) {
	c.Uint(&w.mark)
	codec.Resize(c, &w.receipts, maxReceipts)
	for i := range w.receipts {
		w.receipts[i].code(c)
	}
}

func (r *receipt) code(c *codec.Codec) {
	c.Uint(&r.sequence)
	c.Uint(&r.hash)
	codec.Bounded(c, &r.accepted, math.MaxUint32)
	codec.Bounded(c, &r.refused, math.MaxUint32)
	codec.Resize(c, &r.refusals, maxRefusals)
	for i := range r.refusals {
		f := &r.refusals[i]
		c.String(&f.name)
		codec.Bounded(c, &f.index, math.MaxUint32)
		codec.Bounded(c, &f.count, math.MaxUint32)
		codec.Bounded(c, &f.reason, math.MaxInt32)
		c.String(&f.message)
	}
	c.FloatSlice(&r.outputs, math.MaxInt)
}
