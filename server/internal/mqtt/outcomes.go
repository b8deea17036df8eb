package mqtt

import (
	"cmp"
	"fmt"
	"sync"
	"time"

	"go.uber.org/zap"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/mqtt/payload"
)

// An outcome is what became of a message or of a reading.
type outcome struct {
	word, meaning string
	// logPeriod is the least time between two warnings of it, or 0 if it is routine.
	logPeriod time.Duration
}

const lossPeriod, advicePeriod = time.Minute, time.Hour

// Outcomes of messages.
var (
	payloadOutcomes = describePayloadOutcomes()

	badTime     = &outcome{"bad_time", "Counted by arrival, since its time is unreadable, has no zone, or is far off. Check --mqtt-time-zone and the device's clock.", advicePeriod}
	retained    = &outcome{"retained", "Passed over: the broker had kept it from some time before. The device's next message counts.", 0}
	redelivered = &outcome{"redelivered", "The broker sent it again, and it had been counted.", 0}
	ownOutput   = &outcome{"own_output", "Passed over: it is an estimate, or under the prefix of --mqtt-publish.", 0}
	tooLarge    = &outcome{"too_large", fmt.Sprintf("Passed over: it has more than %d KiB. If it has readings, send them in smaller messages.", payload.MaxBytes>>10), advicePeriod}

	droppedByBroker = &outcome{"dropped_by_broker", "Never sent, going by the gaps in the broker's numbers: its queue was full. Raise Mosquitto's max_queued_messages.", lossPeriod}

	messageOutcomes = append(payloadOutcomes[:], badTime, retained, redelivered, ownOutput, tooLarge, droppedByBroker)
)

// Outcomes of readings.
var (
	counted   = &outcome{"counted", "Counted, and durable.", 0}
	repeated  = &outcome{"repeated", "Skipped: its estimator has counted the time in its payload. If it is new, send finer times, or leave out --mqtt-time-field.", advicePeriod}
	unmatched = &outcome{"unmatched", `Dropped: no estimator or template has its name. "monro list --unmatched" shows the cure.`, 0}
	refused   = &outcome{"refused", "Dropped, for the reason in the example.", lossPeriod}
	badName   = &outcome{"bad_name", fmt.Sprintf("Dropped: its name would be empty, or have more than %d bytes. Change the topic.", monrov1.MaxNameBytes), lossPeriod}

	readingOutcomes = []*outcome{counted, repeated, unmatched, refused, badName}
)

func describePayloadOutcomes() (all [payload.Outcomes]*outcome) {
	for i := range all {
		o := payload.Outcome(i)
		if all[i] = (&outcome{o.String(), o.Meaning(), advicePeriod}); o == payload.Decoded || o == payload.Excluded || o == payload.Unreadable {
			all[i].logPeriod = 0
		}
	}
	return all
}

// tallies count the outcomes of one sort of thing. They are safe for concurrent use.
type tallies struct {
	things   string
	outcomes []*outcome
	log      *zap.Logger

	mu sync.Mutex
	of map[*outcome]*tally
}

type tally struct {
	count   uint64
	example string
	logged  time.Time
}

func newTallies(things string, outcomes []*outcome, log *zap.Logger) *tallies {
	ts := &tallies{things: things, outcomes: outcomes, log: log, of: map[*outcome]*tally{}}
	for _, o := range outcomes {
		ts.of[o] = &tally{}
	}
	return ts
}

func (ts *tallies) add(o *outcome, count int, example string) {
	if count == 0 {
		return
	}
	ts.mu.Lock()
	defer ts.mu.Unlock()
	t := ts.of[o]
	t.count, t.example = t.count+uint64(count), cmp.Or(example, t.example)
	if o.logPeriod > 0 && time.Since(t.logged) >= o.logPeriod {
		t.logged = time.Now()
		ts.log.Warn("not all "+ts.things+" count as they come", zap.String("outcome", o.word), zap.String("meaning", o.meaning), zap.Uint64("so_far", t.count), zap.String("example", showable(t.example)))
	}
}

// report lists every outcome. The first is the usual one, and has no example.
func (ts *tallies) report() (all []*monrov1.Tally) {
	ts.mu.Lock()
	defer ts.mu.Unlock()
	for _, o := range ts.outcomes {
		all = append(all, &monrov1.Tally{Outcome: o.word, Meaning: o.meaning, Count: ts.of[o].count, Example: showable(ts.of[o].example)})
	}
	all[0].Example = ""
	return all
}
