package inbox

import "math"

// A broker uses an id again after 65,535 messages at the latest, and a sensor may well say the same again. So an old
// mark may match a message that was lost on its way. These bounds, in later messages, keep the two apart.
const (
	// A mark within recentMarks is believed whenever it matches. A broker that keeps to its window sends nothing older again.
	recentMarks = 1 << 14
	// Some send further ahead. What they send again comes in its first order: what had arrived, and then what had not.
	// So an older mark is believed only until a connection brings something new.
	keptMarks = 7 << 13
	// A message is rare if under one in rareShare of the other marks say the same.
	rareShare = 16
)

// A Mark identifies a message of QoS 1 for as long as the broker may send it again.
type Mark struct {
	ID uint16
	// Hash is of the topic and the payload.
	Hash uint64
}

// marks are the latest for each id.
type marks struct {
	byID [math.MaxUint16 + 1]struct{ hash, batch, serial uint64 }
	// serial counts those that have been noted. Those up to the batch forgotten are void.
	serial, forgotten uint64
	numbering         Numbering
	// nothingNew says that all which the connection has brought was known, and repeating that some of that was not flagged.
	nothingNew, repeating bool
}

func (m *marks) note(mark Mark, batch uint64) {
	m.serial, m.nothingNew = m.serial+1, false
	m.numbering.Next(mark.ID)
	latest := &m.byID[mark.ID]
	latest.hash, latest.batch, latest.serial = mark.Hash, batch, m.serial
}

func (m *marks) know(mark Mark) bool {
	latest := m.byID[mark.ID]
	age := m.serial - latest.serial
	return latest.hash == mark.Hash && latest.batch > m.forgotten && (age < recentMarks || m.nothingNew && age < keptMarks)
}

// knowUnflagged is for brokers that do not flag what they send again. That a connection's first message should have a used
// id and that id's contents is too much for chance, unless the broker uses ids again at once, or the contents are common.
func (m *marks) knowUnflagged(mark Mark) bool {
	return m.nothingNew && m.know(mark) && m.numbering.InTurn() && (m.repeating || m.rare(mark.Hash))
}

func (m *marks) rare(hash uint64) bool {
	all, same := 0, 0
	for _, other := range m.byID[:] {
		if other.batch > m.forgotten {
			if all++; other.hash == hash {
				same++
			}
		}
	}
	return all >= minInTurn && (same-1)*rareShare < all
}

// Connecting is told before each connection's first message.
func (in *Inbox) Connecting() {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.marks.nothingNew, in.marks.repeating = true, false
}

// Recognise reports whether a message has been received before. duplicate is its flag. If not, it is noted as one of this batch.
func (in *Inbox) Recognise(mark Mark, duplicate bool, batch uint64) bool {
	in.mu.Lock()
	defer in.mu.Unlock()
	if duplicate && in.marks.know(mark) || !duplicate && in.marks.knowUnflagged(mark) {
		in.marks.repeating = in.marks.repeating || !duplicate
		return true
	}
	in.marks.note(mark, batch)
	return false
}

// Forget says that the broker will send nothing again that came in this batch or before.
func (in *Inbox) Forget(batch uint64) {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.marks.forgotten = max(in.marks.forgotten, batch)
}
