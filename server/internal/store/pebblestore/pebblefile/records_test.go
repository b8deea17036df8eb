package pebblefile

import (
	"bytes"
	"errors"
	"slices"
	"testing"

	"github.com/cockroachdb/pebble/v2/record"
)

const testLog = 6

// writeLog has Pebble write a log of records with these sizes.
func writeLog(t *testing.T, sizes ...int) (file []byte, records [][]byte) {
	var buffer bytes.Buffer
	w := record.NewLogWriter(&buffer, testLog, record.LogWriterConfig{WriteWALSyncOffsets: func() bool { return true }})
	var err error
	for i, size := range sizes {
		records = append(records, bytes.Repeat([]byte{byte('a' + i)}, size))
		_, failed := w.WriteRecord(records[i])
		err = errors.Join(err, failed)
	}
	if err := errors.Join(err, w.Close()); err != nil {
		t.Fatal(err)
	}
	return buffer.Bytes(), records
}

func holds(read Records, want [][]byte) bool {
	return slices.EqualFunc(read.All, want, func(r Record, data []byte) bool { return bytes.Equal(r.Data, data) })
}

func TestARecordMayEndAnywhereNearTheEndOfABlock(t *testing.T) {
	for left := -2; left <= logHeader+2; left++ {
		file, want := writeLog(t, blockBytes-logHeader-left, 5, 2*blockBytes)
		if read := ReadRecords(file, testLog, false); !holds(read, want) || !read.Closed || read.Rest != 0 || len(read.Damaged) > 0 {
			t.Errorf("with %d bytes left, it read %d records, and %d bytes more; damage at %v", left, len(read.All), read.Rest, read.Damaged)
		}
	}
}

// Around the first block's end lie a whole record, padding, both ends of a header and, further on, the trailer.
func TestEachFlippedBitIsFoundAndMended(t *testing.T) {
	const padding, small = 12, 10
	file, want := writeLog(t, blockBytes-2*logHeader-small-padding, small, small, small)
	lastRecord := len(file) - plainLogHeader - logHeader - small
	for bit := 8 * (blockBytes - 2*logHeader - small - padding); bit < 8*len(file); bit++ {
		flipped := slices.Clone(file)
		flipped[bit/8] ^= 1 << (bit % 8)
		if read := ReadRecords(flipped, testLog, false); (len(read.Damaged) == 1) != (bit/8 < lastRecord) || len(read.All) < len(want)-1 {
			t.Errorf("with byte %d flipped, it read %d records, and found damage at %v", bit/8, len(read.All), read.Damaged)
		}
		if read := ReadRecords(flipped, testLog, true); !holds(read, want) || len(read.Mended) != 1 || !bytes.Equal(flipped, file) {
			t.Errorf("with byte %d flipped, it read %d records, and mended %v", bit/8, len(read.All), read.Mended)
		}
	}
}

func TestWhatAReusedFileHeldBeforeIsNoRecord(t *testing.T) {
	file, _ := writeLog(t, 100, 100)
	if read := ReadRecords(file, testLog+1, true); len(read.All)+len(read.Damaged)+len(read.Mended) > 0 || read.Closed {
		t.Errorf("got %+v", read)
	}
}

func FuzzReadRecords(f *testing.F) {
	f.Add([]byte("\x00\x00\x00\x00\x00\x00\x05\x07\x00\x00\x00"))
	f.Add([]byte("\x00\x00\x00\x00\xff\xff\x00"))
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, number := range []uint64{0, testLog} {
			if read := ReadRecords(slices.Clone(data), number, true); read.Rest < 0 || read.End()+read.Rest > len(data) {
				t.Errorf("of %d bytes, %d are records and %d more are not", len(data), read.End(), read.Rest)
			}
		}
	})
}
