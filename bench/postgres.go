package main

import (
	"errors"
	"strconv"
	"strings"
	"time"
)

// postgresShare is the part of the embedded store's rate that one node should reach.
const postgresShare = 1.0 / 3

func postgresIngest(r *rig) error {
	if err := r.againstEmbedded(toOneTitle, toOne); err != nil {
		return err
	}
	r.table.note("PostgreSQL has its default settings, and runs on this machine. Its CPU time is not in the node's.")
	return r.againstEmbedded(toThousandTitle, toThousand)
}

func (r *rig) againstEmbedded(title string, w workload) error {
	defer r.release()
	c, err := r.cluster(1)
	if err != nil {
		return err
	}
	ours, err := c.nodes[0].ingestSide(w, trackerSpec)
	if err != nil {
		return err
	}
	_, embedded, err := r.durableSide(w, trackerSpec)
	if err != nil {
		return err
	}
	embedded.name = "the embedded store"
	if err := r.interleave(r.duration, ours, embedded); err != nil {
		return err
	}
	r.table.compare(title+", on PostgreSQL", perSecond, ours, embedded, atLeast(postgresShare, postgresShare))
	return c.nodes[0].profile(w, ours)
}

// written is what a node has had its database do so far.
type written struct{ commits, recordBytes, walBytes float64 }

func (c *cluster) written() (w written, err error) {
	position, err := c.database.Run("psql", "--no-psqlrc", "--tuples-only", "--command=select pg_current_wal_lsn() - '0/0'", "postgres")
	if err != nil {
		return w, err
	}
	var failures [3]error
	w.walBytes, failures[0] = strconv.ParseFloat(strings.TrimSpace(position), 64)
	w.commits, failures[1] = c.nodes[0].metric("commit_duration_seconds_count")
	w.recordBytes, failures[2] = c.nodes[0].metric("commit_bytes_total")
	return w, errors.Join(failures[:]...)
}

// postgresWrites measures what each observation asks of the database, checkpoints included.
func postgresWrites(r *rig) error {
	if err := r.writesRows(batchSize); err != nil {
		return err
	}
	return r.writesRows(r.fleet)
}

func (r *rig) writesRows(estimators int) error {
	defer r.release()
	c, err := r.cluster(1)
	if err != nil {
		return err
	}
	w := toFleet(estimators)
	s, _, err := c.nodes[0].fill(w, trackerSpec)
	if err != nil {
		return err
	}
	f := &fleet{daemon: c.nodes[0], sender: s}
	var commits, records, wal side
	rate := &side{name: "monro", check: func() error { return f.check(w, s.observations()) }}
	rate.round = func(length time.Duration) (sample, error) {
		before, err := c.written()
		if err != nil {
			return sample{}, err
		}
		result, err := f.flatOut(length)
		if err != nil {
			return sample{}, err
		}
		after, err := c.written()
		count := float64(result.count)
		commits.samples = append(commits.samples, sample{value: (after.commits - before.commits) / count * 1e6})
		records.samples = append(records.samples, sample{value: (after.recordBytes - before.recordBytes) / count})
		wal.samples = append(wal.samples, sample{value: (after.walBytes - before.walBytes) / count})
		return result, err
	}
	if err := r.interleave(r.duration, rate); err != nil {
		return err
	}
	title := "One value each to " + grouped(estimators) + " estimators, on PostgreSQL"
	r.table.report(title, perSecond, rate, target{})
	for _, row := range []struct {
		what, unit string
		*side
	}{{"commits for each million", "", &commits}, {"bytes of records for each", inBytes, &records}, {"bytes of WAL for each", inBytes, &wal}} {
		row.samples = row.samples[1:] // the first was the warm-up
		r.table.report(title+": "+row.what, row.unit, row.side, target{})
	}
	f.noteCycles(title)
	return nil
}
