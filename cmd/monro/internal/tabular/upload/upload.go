// Package upload sends the observations of a file or a pipe to their estimators, and
// accounts for every row.
package upload

import (
	"context"
	"errors"
	"io"
	"sync"
	"time"

	monro "github.com/monro/monro/clients/go"
	"github.com/monro/monro/cmd/monro/internal/tabular/observations"
)

const (
	// window is how many observations may be unanswered. Their lines are
	// remembered, for the daemon's refusals to be reported by line.
	window = 1 << 18
	// grace is how long an interrupted run waits for its answers.
	grace = 5 * time.Second
)

// A Job is one input.
type Job struct {
	// Name is the estimator's. If the input has series, each feeds Name/series.
	Name    string
	Input   io.Reader
	Options observations.Options
	// Refused hears of each row that is not counted, one call at a time.
	Refused func(line int, message string)
}

// A Summary says what became of the rows. It holds when a run fails, too.
type Summary struct {
	observations.Notes
	Counted, Refused uint64
	// InDoubt observations follow LastLine, and may or may not have counted.
	InDoubt uint64
	// LastLine is the last of which no observation need be sent again, or 0.
	LastLine int
	// Series is how many the input has named.
	Series int
	// IsFile says that the input can be read again.
	IsFile bool
}

// Run counts the job's input. A regular file is checked before any of it is
// sent; a pipe is sent as it comes, up to its first unreadable line.
func (j Job) Run(ctx context.Context, client *monro.Client) (Summary, error) {
	reading, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	rows := observations.NewReader(reading, j.Input, j.Options)
	names := &names{client: client, prefix: j.Name, known: map[string]string{}}
	if err := rows.Check(func(row *observations.Row) error { return names.admit(reading, row) }); err != nil {
		return Summary{}, err
	}
	answering, giveUp := context.WithCancelCause(context.WithoutCancel(ctx))
	defer giveUp(nil)
	defer context.AfterFunc(ctx, func() {
		time.AfterFunc(grace, func() { giveUp(context.Cause(ctx)) })
	})()

	r := &run{Job: j, names: names, lines: make([]int, window), stop: stop}
	// The writer outlives an interruption, so that the row in hand is sent whole.
	writer := client.NewWriter(answering, monro.OnRefusal(r.onRefusal))
	err := r.send(reading, answering, rows, writer)
	if doubt := r.account(writer.Close(answering)); doubt != nil {
		r.summary.InDoubt, r.sent, err = doubt.InDoubt, doubt.Answered, doubt.Err
	} else if err == nil {
		err = r.fatal
	}
	r.summary.Notes, r.summary.Series, r.summary.IsFile = rows.Notes(), len(names.known), rows.IsFile()
	r.tally()
	return r.summary, err
}

// tally completes the summary once the writer has ended.
func (r *run) tally() {
	done, refused := r.sent, r.refusedByDaemon
	if r.fatal != nil {
		// The rows from that refusal on are good ones, to be sent again. Some may
		// have counted all the same, if the estimator was made anew meanwhile.
		done, refused = r.fatalIndex, r.badValues
		if r.sent-r.refusedByDaemon > done-refused {
			r.summary.InDoubt += r.sent - done
		}
	}
	r.summary.Counted = done - refused
	r.summary.Refused += refused
	if done == 0 {
		return
	}
	r.summary.LastLine = r.lines[(done-1)%window]
	if line := r.summary.LastLine; r.lines[done%window] == line {
		// A wide row was answered in part, so it cannot be called done.
		for ; done > refused && r.lines[(done-1)%window] == line; done-- {
			r.summary.Counted--
			r.summary.InDoubt++
		}
		r.summary.LastLine--
	}
}

type run struct {
	Job
	names                 *names
	summary               Summary
	sent, refusedByDaemon uint64
	// lines holds the line of observation i at i % window.
	lines     []int
	reporting sync.Mutex
	// fatal is a refusal that all further rows would get as well, and fatalIndex
	// the first observation to get it. badValues counts the refusals before that.
	fatal                 error
	fatalIndex, badValues uint64
	stop                  context.CancelCauseFunc
}

func (r *run) send(reading, answering context.Context, rows *observations.Reader, writer *monro.Writer) error {
	for {
		row, err := rows.Read()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		} else if err := r.names.admit(reading, row); err != nil {
			return err
		}
		for _, observation := range row.Observations {
			if err := r.sendOne(answering, row, observation, writer); err != nil {
				return err
			}
		}
	}
}

func (r *run) sendOne(ctx context.Context, row *observations.Row, observation observations.Observation, writer *monro.Writer) (err error) {
	name := r.names.of(observation.Series)
	// The daemon would refuse these too, but it describes only so many per batch.
	if err := observation.NotFinite(); err != nil {
		r.summary.Refused++
		r.report(row.Line, name, err.Error())
		return nil
	}
	r.lines[r.sent%window] = row.Line
	if row.Time.IsZero() {
		err = writer.Observe(name, observation.Values...)
	} else {
		err = writer.ObserveAt(name, row.Time, observation.Values...)
	}
	if err != nil {
		return err
	}
	// Half a window, so that the line of the last answered observation is kept too.
	if r.sent++; r.sent%(window/2) == 0 {
		_ = r.account(writer.Flush(ctx)) // Close repeats any doubt
		return context.Cause(ctx)
	}
	return nil
}

// account counts the refusals in what Flush or Close returned, and passes on any doubt.
func (r *run) account(err error) *monro.DoubtError {
	if refused, ok := errors.AsType[*monro.RefusedError](err); ok {
		r.refusedByDaemon += refused.Count
	}
	doubt, _ := errors.AsType[*monro.DoubtError](err)
	return doubt
}

func (r *run) onRefusal(refusal monro.Refusal) {
	switch {
	case r.fatal != nil:
	// What stops one of several estimators, such as a template's cap, need not stop the others.
	case refusal.Name != r.Name, refusal.Reason == monro.ErrTooLarge, refusal.Reason == monro.ErrInvalidValue:
		r.badValues++
		r.report(r.lines[refusal.Index%window], refusal.Name, refusal.Message)
	default:
		r.fatal, r.fatalIndex = &monro.Error{Reason: refusal.Reason, Message: refusal.Message}, refusal.Index
		r.stop(r.fatal)
	}
}

func (r *run) report(line int, name, message string) {
	if name != r.Name {
		message = name + ": " + message
	}
	r.reporting.Lock()
	defer r.reporting.Unlock()
	r.Refused(line, message)
}
