package engine

// An import gives an estimator a new incarnation, while workers hold trial ids
// that name the old one. So a ledger remembers which trials were given out under
// which. Later trials bear the new incarnation, and so cannot be taken for those
// that the original gave out after the export.

import (
	"errors"
	"fmt"
	"slices"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/server/internal/naming"
)

// maxEras is one for each trial that a ledger can know.
const maxEras = estimator.MaxOpenTrials + maxClosedTrials + maxEndedLeases

// An era is the trials after those of the era before, up to and including last.
type era struct{ incarnation, last uint64 }

func codeEras(c *codec.Codec, eras *[]era) {
	codec.Resize(c, eras, maxEras)
	for i := range *eras {
		c.Uint(&(*eras)[i].incarnation)
		c.Uint(&(*eras)[i].last)
	}
}

// issuer is the incarnation that gave out a trial.
func (l *ledger) issuer(id, current uint64) uint64 {
	for _, past := range l.eras {
		if id <= past.last {
			return past.incarnation
		}
	}
	return current
}

func (l *ledger) hasEra(incarnation uint64) bool {
	return slices.ContainsFunc(l.eras, func(past era) bool { return past.incarnation == incarnation })
}

// endEra puts the current incarnation in the past, and forgets eras of which no trial is known.
func (l *ledger) endEra(current uint64) {
	var eras []era
	for _, id := range l.knownIDs() {
		if issuer := l.issuer(id, current); len(eras) > 0 && eras[len(eras)-1].incarnation == issuer {
			eras[len(eras)-1].last = id
		} else {
			eras = append(eras, era{issuer, id})
		}
	}
	l.eras = eras
}

// knownIDs is sorted, and may have repeats.
func (l *ledger) knownIDs() (ids []uint64) {
	for _, t := range slices.Concat(l.open, l.ended) {
		ids = append(ids, t.ID)
	}
	for _, t := range l.closed {
		ids = append(ids, t.id)
	}
	slices.Sort(ids)
	return ids
}

// check refuses an imported ledger that is at odds with itself or with its
// experiment, which it uses up in finding out.
func (l *ledger) check() error {
	for _, t := range slices.Concat(l.open, l.ended) {
		if len(t.Point) != len(l.parameters) || t.duration <= 0 || t.duration > maxLease || len(t.requestID) > naming.MaxIDBytes {
			return fmt.Errorf("trial %d has an impossible point, lease or request id", t.ID)
		}
	}
	if l.hasEra(0) {
		return errors.New("some of its trials have no incarnation")
	}
	for i, t := range l.open {
		if _, closed := l.findClosed(t.ID); closed || i > 0 && t.ID <= l.open[i-1].ID {
			return fmt.Errorf("trial %d is listed twice, or out of order", t.ID)
		}
		if err := l.experiment.Abandon(t.ID); err != nil {
			return fmt.Errorf("trial %d is listed as open, but: %w", t.ID, err)
		}
	}
	ids := l.knownIDs()
	if next, err := l.experiment.Ask(); err == nil && len(ids) > 0 && next.ID <= ids[len(ids)-1] {
		return fmt.Errorf("it would give out trial %d again", next.ID)
	}
	return nil
}
