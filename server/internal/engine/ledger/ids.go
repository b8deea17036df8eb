package ledger

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/monro/monro/server/internal/engine/record"
)

// A trial's id is its issuer, a dash, and its number. The issuer is the incarnation that gave it out, in this base.
const incarnationBase = 36

func (l *Ledger) formatID(number uint64) string {
	return strconv.FormatUint(l.issuer(number), incarnationBase) + "-" + strconv.FormatUint(number, 10)
}

// parseID gives a part that is not a number as 0.
func parseID(id string) (issuer, number uint64) {
	head, tail, _ := strings.Cut(id, "-")
	issuer, _ = strconv.ParseUint(head, incarnationBase, 64)
	number, _ = strconv.ParseUint(tail, 10, 64)
	return issuer, number
}

func (l *Ledger) issuer(number uint64) uint64 {
	for _, past := range l.trials.Issuers {
		if number <= past.LastTrial {
			return past.Incarnation
		}
	}
	return l.owner.Incarnation
}

func (l *Ledger) hasIssuer(incarnation uint64) bool {
	return slices.ContainsFunc(l.trials.Issuers, func(past record.Issuer) bool { return past.Incarnation == incarnation })
}

// Reincarnate gives an imported ledger the first incarnation from next that has issued none of its trials, and returns it.
// Those trials keep the ids that their workers hold. Later ones bear the new incarnation, and
// so cannot be taken for those that the original gave out after the export.
func (l *Ledger) Reincarnate(next func() uint64) uint64 {
	var issuers []record.Issuer
	for _, number := range l.knownNumbers() {
		if issuer := l.issuer(number); len(issuers) > 0 && issuers[len(issuers)-1].Incarnation == issuer {
			issuers[len(issuers)-1].LastTrial = number
		} else {
			issuers = append(issuers, record.Issuer{Incarnation: issuer, LastTrial: number})
		}
	}
	l.trials.Issuers, l.owner.Previous = issuers, 0
	for exported := l.owner.Incarnation; l.owner.Incarnation == exported || l.hasIssuer(l.owner.Incarnation); {
		l.owner.Incarnation = next()
	}
	return l.owner.Incarnation
}

// knownNumbers is sorted, and may have repeats.
func (l *Ledger) knownNumbers() (numbers []uint64) {
	for _, t := range slices.Concat(l.trials.Open, l.trials.Ended) {
		numbers = append(numbers, t.ID)
	}
	for _, t := range l.trials.Closed {
		numbers = append(numbers, t.ID)
	}
	slices.Sort(numbers)
	return numbers
}

// Check refuses an imported ledger that is at odds with itself or with its
// experiment. It finds out by closing the experiment's trials, so it needs a copy.
func (l *Ledger) Check() error {
	open := l.trials.Open
	for _, t := range slices.Concat(open, l.trials.Ended) {
		if len(t.Point) != len(l.parameters) || (Terms{Lease: t.Duration, RequestID: t.RequestID}).Check() != nil {
			return fmt.Errorf("trial %d has an impossible point, lease or request id", t.ID)
		}
	}
	if l.hasIssuer(0) {
		return errors.New("some of its trials have no incarnation")
	}
	for i, t := range open {
		if _, closed := l.findClosed(t.ID); closed || i > 0 && t.ID <= open[i-1].ID {
			return fmt.Errorf("trial %d is listed twice, or out of order", t.ID)
		}
		if err := l.experiment.Abandon(t.ID); err != nil {
			return fmt.Errorf("trial %d is listed as open, but: %w", t.ID, err)
		}
	}
	numbers := l.knownNumbers()
	if next, err := l.experiment.Ask(); err == nil && len(numbers) > 0 && next.ID <= numbers[len(numbers)-1] {
		return fmt.Errorf("it would give out trial %d again", next.ID)
	}
	return nil
}
