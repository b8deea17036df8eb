package record

import (
	"encoding/binary"
	"fmt"
	"math"

	"github.com/monro/monro/internal/codec"
	"github.com/monro/monro/server/internal/floatbytes"
)

// keptJournalBytes is the largest buffer that a [Journal] keeps for its next record.
const keptJournalBytes = 2 << 20

// An ItemKind says which fields of an [Item] count.
type ItemKind uint8

// The kinds of item.
const (
	arrivalItem  ItemKind = iota // the time at which the runs after it arrived; readers get it in each run
	RunItem                      // Run
	ReceiptItem                  // Writer, Acknowledged and Receipt
	ReleaseItem                  // Writer, who is forgotten
	coveringItem                 // a run that covers its times; readers get it as a RunItem
)

// An Item is one thing that happened to a shard.
type Item struct {
	Kind         ItemKind
	Run          Run
	Writer       string
	Acknowledged uint64
	Receipt      Receipt
}

// A Run is observations that one estimator counted in a row. Times are Unix nanoseconds.
type Run struct {
	Incarnation uint64
	Arrival     int64
	Values      []float64
	Times       []int64 // one for each observation, or none
	Covers      Extent
}

// An Extent is what a run adds to its estimator's [Coverage].
type Extent uint8

// The extents of a run.
const (
	Nothing Extent = iota
	ItsTimes
	// AllBefore is what each run of the first version covered: every time up to its latest. It is never written.
	AllBefore
)

func (it *Item) code(c *codec.Codec) {
	codec.Bounded(c, &it.Kind, coveringItem)
	switch run := &it.Run; it.Kind {
	case arrivalItem:
		c.Int(&run.Arrival)
	case RunItem, coveringItem:
		c.Uint(&run.Incarnation)
		c.FloatSlice(&run.Values, math.MaxInt)
		codec.Resize(c, &run.Times, len(run.Values))
		var previous int64
		for i := range run.Times {
			step := run.Times[i] - previous
			c.Int(&step)
			if previous += step; c.Reading() {
				run.Times[i] = previous
			}
		}
	case ReceiptItem:
		c.String(&it.Writer)
		c.Uint(&it.Acknowledged)
		it.Receipt.code(c)
	case ReleaseItem:
		c.String(&it.Writer)
	}
}

// A Journal gathers the items of one record. The zero value is empty.
type Journal struct {
	items   []byte
	arrival int64 // the latest in items
}

// Len is the bytes of the items.
func (j *Journal) Len() int { return len(j.items) }

// Reset makes the journal empty.
func (j *Journal) Reset() {
	if *j = (Journal{items: j.items[:0]}); cap(j.items) > keptJournalBytes {
		j.items = nil
	}
}

// Add adds an item. It panics at a value that is not finite, since estimators accept and return none.
func (j *Journal) Add(it *Item) {
	c := codec.Writer(j.items)
	if it.code(&c); c.Err() != nil {
		panic(c.Err())
	}
	j.items = c.Buffer()
}

// AddRun adds a run, after its arrival if that is new. Every observation comes this way, so it does without the codec.
func (j *Journal) AddRun(run *Run) {
	items := j.items
	if run.Arrival != j.arrival || len(items) == 0 {
		items, j.arrival = binary.AppendVarint(append(items, byte(arrivalItem)), run.Arrival), run.Arrival
	}
	kind := RunItem
	if run.Covers == ItsTimes {
		kind = coveringItem
	}
	items = binary.AppendUvarint(append(items, byte(kind)), run.Incarnation)
	items = floatbytes.Append(binary.AppendUvarint(items, uint64(len(run.Values))), run.Values)
	items = binary.AppendUvarint(items, uint64(len(run.Times)))
	var previous int64
	for _, at := range run.Times {
		items, previous = binary.AppendVarint(items, at-previous), at
	}
	j.items = items
}

// Append adds the record.
func (j *Journal) Append(buffer []byte) ([]byte, error) {
	return seal(buffer, func(c *codec.Codec, _ version) { c.Bytes(&j.items) })
}

// ParseJournal visits the items of a record in order. A run's values and times are valid only during its visit.
func ParseJournal(value []byte, visit func(*Item) error) error {
	var items []byte
	plain := Nothing
	if err := open(value, func(c *codec.Codec, v version) {
		if c.Bytes(&items); v == firstVersion {
			plain = AllBefore
		}
	}); err != nil {
		return err
	}
	return eachItem(items, plain, visit)
}

// eachItem is told what a run covers if its item does not say.
func eachItem(items []byte, plain Extent, visit func(*Item) error) (err error) {
	var it Item
	for c := codec.Reader(items); len(c.Buffer()) > 0 && err == nil; {
		it.Receipt, it.Run.Covers = Receipt{}, plain // the visitor may have kept the receipt before
		if it.code(&c); it.Kind == coveringItem {
			it.Kind, it.Run.Covers = RunItem, ItsTimes
		}
		if err = c.Err(); err == nil && it.Kind != arrivalItem {
			err = visit(&it)
		}
	}
	return err
}

// Runs is journal items that are kept outside the journal, all of them runs.
type Runs []byte

// Add adds a run.
func (r *Runs) Add(run *Run) {
	var j Journal
	j.AddRun(run)
	*r = append(*r, j.items...)
}

// Each visits the runs in order, on the terms of [ParseJournal].
func (r Runs) Each(visit func(*Run) error) error {
	return eachItem(r, Nothing, func(it *Item) error {
		if it.Kind != RunItem {
			return fmt.Errorf("%w: it holds something other than observations for replay", ErrDamaged)
		}
		return visit(&it.Run)
	})
}
