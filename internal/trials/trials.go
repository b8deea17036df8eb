// Package trials keeps what an experiment must remember about its open trials.
package trials

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/internal/heap"
)

// Open holds one ticket per open trial. The zero value has given out none.
type Open[Ticket any] struct {
	issued  uint64
	entries []entry[Ticket] // in order of id
}

type entry[Ticket any] struct {
	id     uint64
	ticket Ticket
}

// Len is the number of open trials.
func (o *Open[Ticket]) Len() int { return len(o.entries) }

// CheckRoom fails if no more trials may be opened.
func (o *Open[Ticket]) CheckRoom() error {
	if len(o.entries) >= estimator.MaxOpenTrials {
		return fmt.Errorf("%w: the limit is %d; tell some first", estimator.ErrTooManyTrials, estimator.MaxOpenTrials)
	}
	return nil
}

// Add opens a trial and returns its id.
func (o *Open[Ticket]) Add(ticket Ticket) uint64 {
	o.issued++
	o.entries = append(o.entries, entry[Ticket]{o.issued, ticket})
	return o.issued
}

// Take closes a trial and returns its ticket.
func (o *Open[Ticket]) Take(id uint64) (ticket Ticket, err error) {
	i, found := slices.BinarySearchFunc(o.entries, id, func(e entry[Ticket], id uint64) int { return cmp.Compare(e.id, id) })
	if !found {
		return ticket, fmt.Errorf("%w: %d", estimator.ErrUnknownTrial, id)
	}
	ticket = o.entries[i].ticket
	o.entries = heap.Delete(o.entries, i)
	return ticket, nil
}

// Code saves or restores the trials, with visit for each ticket.
func (o *Open[Ticket]) Code(c *codec.Codec, visit func(*Ticket)) {
	c.Count(&o.issued)
	codec.Resize(c, &o.entries, estimator.MaxOpenTrials)
	var previous uint64
	for i := range o.entries {
		e := &o.entries[i]
		c.Count(&e.id)
		c.Require(previous < e.id && e.id <= o.issued, "the trials are out of order")
		previous = e.id
		visit(&e.ticket)
	}
}

// Size is the bytes that are held with no trial open.
func (o *Open[Ticket]) Size() int { return heap.Of[entry[Ticket]](heap.Spare) }
