package survey

import (
	"slices"

	"github.com/cockroachdb/pebble/v2"

	"github.com/monro/monro/server/internal/store/pebblestore/pebblefile"
)

// smallCommit is the most bytes of a commit that Pebble is sure to sync before it closes the log.
// One that fills half a memtable goes to the disk together with the trailer, and takes more than this.
const smallCommit = 8 << 10

func (s *Survey) unflushedLogs() []uint64 {
	first, _ := slices.BinarySearch(s.files.Logs, s.manifest.FirstLog)
	return s.files.Logs[first:]
}

// missingLogs are those that the seal, or failing that Pebble's own files, show to be gone.
func (s *Survey) missingLogs() (missing []uint64) {
	present, first := s.unflushedLogs(), s.manifest.FirstLog
	expect := func(number uint64) {
		if number >= first && !slices.Contains(present, number) && !slices.Contains(missing, number) {
			missing = append(missing, number)
		}
	}
	if s.seal != nil {
		for _, log := range s.seal.Logs {
			expect(log.Number)
		}
	}
	if s.isSealed() || s.Manifest.Number == 0 {
		return missing
	}
	// The flush with which a start begins its manifest names a log that is never made. Any other names a real one.
	if s.manifest.Flushes > 1 || s.manifest.Flushes == 1 && s.Manifest.Number == firstManifest {
		expect(first)
	}
	// A start makes its log just before it saves its options.
	if opening := s.lastOpening(); opening > first && (len(present) == 0 || present[0] > opening) {
		expect(opening - 1)
	}
	return missing
}

func (s *Survey) sealedBytes(log uint64) uint64 {
	if s.seal != nil {
		for _, sealed := range s.seal.Logs {
			if sealed.Number == log {
				return sealed.Bytes
			}
		}
	}
	return 0
}

// A logWalk goes through the commits that are not flushed, whose sequence numbers leave no gaps.
type logWalk struct {
	*Survey
	next pebble.SeqNum
	// open are the faults since the latest commit. The next shows where their loss ends.
	open []*Fault
}

func (s *Survey) readLogs() error {
	w := logWalk{Survey: s, next: max(s.manifest.LastSequence+1, pebblefile.FirstSequence)}
	missing := s.missingLogs()
	numbers := slices.Concat(s.unflushedLogs(), missing)
	slices.Sort(numbers)
	for i, number := range numbers {
		if slices.Contains(missing, number) {
			w.lose(pebblefile.LogFile.Name(number), "is missing%s", s.suspect)
		} else if err := w.readLog(number, i == len(numbers)-1); err != nil {
			return err
		}
	}
	if s.seal != nil && uint64(w.next) < s.seal.Sequence && len(w.open) == 0 && len(s.Logs) > 0 {
		last := s.Logs[len(s.Logs)-1]
		w.lose(pebblefile.LogFile.Name(last.Number), "is damaged or cut short after byte %d", last.Bytes)
	}
	return nil
}

func (w *logWalk) lose(name, problem string, args ...any) {
	w.fault(name, anything(), problem, args...)
	w.open = append(w.open, w.Faults[len(w.Faults)-1])
}

func (w *logWalk) readLog(number uint64, last bool) error {
	name := pebblefile.LogFile.Name(number)
	data, err := w.readFile(name)
	if w.mustStop(err) {
		return err
	} else if err != nil {
		w.lose(name, "cannot be read: %v", err)
		return nil
	}
	records := pebblefile.ReadRecords(data, number, w.gathering())
	w.noteMended(name, records.Mended)
	damaged := records.Damaged
	loseUpTo := func(offset int) {
		for ; len(damaged) > 0 && damaged[0] < offset; damaged = damaged[1:] {
			w.lose(name, "is damaged at byte %d", damaged[0])
		}
	}
	for _, record := range records.All {
		loseUpTo(record.Start)
		if err := w.readCommit(name, record); err != nil {
			w.lose(name, "is damaged at byte %d: %v", record.Start, err)
		}
	}
	loseUpTo(len(data))
	end := uint64(records.End())
	w.Logs = append(w.Logs, Extent{number, end})

	// A log is closed and synced before the next is made. Versions that keep no seal close one only between commits.
	leftWhole := records.Closed && records.Rest == 0
	lostLast := w.seal == nil && records.Closed && records.Rest > 0 && records.Rest <= smallCommit
	if end < w.sealedBytes(number) || !last && !leftWhole || lostLast {
		w.lose(name, "is damaged or cut short after byte %d", end)
	}
	return nil
}

func (w *logWalk) readCommit(name string, record pebblefile.Record) error {
	commit, err := pebblefile.ParseCommit(record)
	if err != nil {
		return err
	}
	if commit.First > w.next && len(w.open) == 0 {
		w.lose(name, "lacks commits before its byte %d: it or %s is damaged, or an earlier log is missing",
			record.Start, pebblefile.ManifestFile.Name(w.Manifest.Number))
	}
	for _, fault := range w.open {
		fault.Loss.Before = commit.First
	}
	w.next, w.open = commit.Next, nil
	if w.gathering() {
		return commit.Entries(w.visit)
	}
	return nil
}
