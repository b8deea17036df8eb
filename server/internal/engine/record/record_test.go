package record

import (
	"encoding/hex"
	"errors"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/cespare/xxhash/v2"

	"github.com/monro/monro/estimator"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/record/recordtest"
)

// model stands for an estimator's own bytes.
type model []byte

func (m *model) AppendBinary(buffer []byte) ([]byte, error) { return append(buffer, *m...), nil }

func (m *model) UnmarshalBinary(data []byte) error {
	*m = data
	return nil
}

// A layout has a record's body as docs/formats.md draws it, and reads a record and writes it again.
type layout struct {
	body    string
	write   func([]byte) ([]byte, error)
	rewrite func([]byte) ([]byte, error)
}

const (
	one         = " 000000000000f03f " // 1 as a float
	receiptBody = "07 08 02 03  01 0161 04 03 09 026e6f  01" + one
	metaBody    = "ac02 02 03 08 0a 01 01 0c 012a 020002  03 01 07 01  02 01 02 0a 00 04 00 01 01  01 07 09 02  01 06 08"
	trialsBody  = "01 05 01" + one + "0172 14  00  01 02 04  01 04 09"
)

func layouts() map[string]layout {
	header := Header{LastIncarnation: 300, WritersThrough: 2, Uptime: Uptime{Alive: 9, Outages: []Outage{{From: -1, To: 4}}}}
	receipt := Receipt{Sequence: 7, Hash: 8, Accepted: 2, Refused: 3, Refusals: []Refusal{{Name: "a", Index: 4, Count: 3, Reason: 9, Message: "no"}}, Outputs: []float64{1}}
	writer := Writer{Mark: 7, Receipts: []Receipt{receipt}}
	var journal Journal
	journal.AddRun(&Run{Incarnation: 300, Arrival: 5, Values: []float64{1, 1}, Times: []int64{10, 9}})
	journal.AddRun(&Run{Incarnation: 3, Arrival: 5, Values: []float64{1}, Times: []int64{10}, Covers: ItsTimes})
	journal.Add(&Item{Kind: ReceiptItem, Writer: "w", Acknowledged: 6, Receipt: receipt})
	journal.Add(&Item{Kind: ReleaseItem, Writer: "w"})
	tuner := Estimator{
		Meta: &Meta{
			Incarnation: 300, Previous: 2, ImportedBy: 3, Created: 4, Updated: 5, Measured: -1, HasMeasured: true, Imported: 6, Template: "*", Unreplayed: Runs{0, 2},
			Mark: -2, HasMark: true, BehindSince: 7, Coverage: &Coverage{
				Spans: []Span{{From: 1, To: 3, Opened: 5}, {From: 7, To: 7, Opened: 4, Inner: true}},
				Edges: []Edge{{Time: 7, Hash: 9, Count: 2}}, Tied: true, LateSecond: 6, Room: 8,
			},
		},
		Trials: &Trials{
			Open:    []Lease{{Trial: estimator.Trial{ID: 5, Point: []float64{1}}, RequestID: "r", Duration: 10}},
			Issuers: []Issuer{{Incarnation: 2, LastTrial: 4}}, Closed: []ClosedTrial{{ID: 4, Result: 9}},
		},
		Model: &model{0xff},
	}
	blank := func() Estimator { return Estimator{Meta: &Meta{}, Trials: &Trials{}, Model: &model{}} }
	// then writes again what was read, unless the reading failed.
	then := func(err error, write func([]byte) ([]byte, error)) ([]byte, error) {
		if err != nil {
			return nil, err
		}
		return write(nil)
	}
	return map[string]layout{
		"header": {"ac02 02 12 01 01 08", header.Append, func(value []byte) ([]byte, error) {
			read := &Header{}
			return then(read.Parse(value), read.Append)
		}},
		"writer": {"07 01" + receiptBody, writer.Append, func(value []byte) ([]byte, error) {
			read := &Writer{}
			return then(read.Parse(value), read.Append)
		}},
		"journal": {"43  00 0a  01 ac02 02" + one + one + "02 14 01  04 03 01" + one + "01 14  02 0177 06" + receiptBody + "03 0177", journal.Append, func(value []byte) ([]byte, error) {
			read := &Journal{}
			return then(ParseJournal(value, func(it *Item) error {
				if it.Kind == RunItem {
					read.AddRun(&it.Run)
				} else {
					read.Add(it)
				}
				return nil
			}), read.Append)
		}},
		"snapshot": {metaBody + trialsBody + "ff", tuner.AppendSnapshot, func(value []byte) ([]byte, error) {
			read := blank()
			return then(read.ParseSnapshot(value), read.AppendSnapshot)
		}},
		"state": {"020a00 2a" + metaBody + trialsBody + "ff", func(b []byte) ([]byte, error) { return tuner.AppendState(b, "\x0a\x00", 42) }, func(value []byte) ([]byte, error) {
			read, spec := blank(), Spec("")
			position, err := ParseState(value, func(decoded *monrov1.Spec) (_ Estimator, err error) {
				spec, err = EncodeSpec(decoded)
				return read, err
			})
			return then(err, func(b []byte) ([]byte, error) { return read.AppendState(b, spec, position) })
		}},
		"note": {"02 0107", func(b []byte) ([]byte, error) { return AppendNote(b, []byte{1, 7}) }, func(value []byte) ([]byte, error) {
			note, err := ParseNote(value)
			return then(err, func(b []byte) ([]byte, error) { return AppendNote(b, note) })
		}},
		"template": {"03 0a012a", func(b []byte) ([]byte, error) { return AppendTemplate(b, &monrov1.Template{Pattern: "*"}) }, func(value []byte) (again []byte, err error) {
			err = ParseTemplate(value, func(read *monrov1.Template) (err error) {
				again, err = AppendTemplate(nil, read)
				return err
			})
			return again, err
		}},
	}
}

func TestEachRecordHasItsDocumentedBytes(t *testing.T) {
	for name, l := range layouts() {
		want, err := hex.DecodeString(strings.ReplaceAll("02"+l.body, " ", ""))
		if err != nil {
			t.Fatal(err)
		}
		want = recordtest.WithChecksum(want)
		if got, err := l.write([]byte("before")); err != nil || string(got) != "before"+string(want) {
			t.Errorf("%s: wrote %x, %v; want %x", name, got[len("before"):], err, want)
		}
		if got, err := l.rewrite(want); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s: read back as %x, %v; want %x", name, got, err, want)
		}
	}
}

func TestDamageAndALaterVersionAreRefused(t *testing.T) {
	for name, l := range layouts() {
		good, _ := l.write(nil)
		for bit := range 8 * len(good) {
			flipped := slices.Clone(good)
			flipped[bit/8] ^= 1 << (bit % 8)
			for _, bad := range [][]byte{flipped, good[:bit/8]} {
				if _, err := l.rewrite(bad); !errors.Is(err, ErrDamaged) {
					t.Fatalf("%s: %x gave %v", name, bad, err)
				}
			}
		}
		if _, err := l.rewrite(recordtest.WithChecksum([]byte{byte(presentVersion) + 1})); !errors.Is(err, ErrNewerFormat) {
			t.Errorf("%s: a later version gave %v", name, err)
		}
	}
}

// The truth is the hash function itself, on the bytes that docs/formats.md gives.
func TestHashesCoverTheirDocumentedBytes(t *testing.T) {
	sum := func(text string) uint64 {
		data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
		if err != nil {
			t.Fatal(err)
		}
		return xxhash.Sum64(data)
	}
	const single, none = " 0100000000000000 ", " 0000000000000000 "
	timed := &monrov1.ObserveRequest{Names: []string{"a"}, Counts: []uint32{1}, Times: []int64{-1}, Values: []float64{1}, OnlyNewer: true, Writer: "w", Sequence: 3}
	for name, pair := range map[string][2]uint64{
		"batch":       {HashBatch(timed), sum(single + "0161" + single + single + none + single + "ffffffffffffffff" + single + one + single)},
		"skipping":    {HashBatch(&monrov1.ObserveRequest{SkipRepeats: true}), sum(strings.Repeat(none, 5) + "0200000000000000")},
		"observation": {uint64(HashObservation([]float64{1})), sum(one) & math.MaxUint32},
		"samples":     {HashSamples("a", []float64{1}, nil), sum("0161" + single + one + none)},
		"result":      {uint64(HashResult([]float64{1})), sum(single+one) & math.MaxUint32},
		"import":      {HashImport("a"), sum("61")},
	} {
		if pair[0] != pair[1] {
			t.Errorf("%s: got %x, want %x", name, pair[0], pair[1])
		}
	}
}

func TestTheFirstVersionsLatestTimeBecomesOneSpan(t *testing.T) {
	for measured, want := range map[string]*Coverage{
		"01":                  {Spans: []Span{{From: math.MinInt64, To: -1}}},
		"8080808080808080 40": nil, // decades after its arrival
	} {
		body, err := hex.DecodeString(strings.ReplaceAll("01 ac02 02 03 08 0a"+measured+"01 0c 012a 00 ff", " ", ""))
		if err != nil {
			t.Fatal(err)
		}
		read := Estimator{Meta: &Meta{}, Model: &model{}}
		if err := read.ParseSnapshot(recordtest.WithChecksum(body)); err != nil || !reflect.DeepEqual(read.Meta.Coverage, want) || read.Meta.HasMark != (want != nil) {
			t.Errorf("with the time %s: got %+v, %+v, %v; want %+v", measured, read.Meta, read.Meta.Coverage, err, want)
		}
	}
}
