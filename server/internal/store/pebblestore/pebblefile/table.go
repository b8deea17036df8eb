package pebblefile

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/objstorage"
	"github.com/cockroachdb/pebble/v2/sstable"
	"github.com/cockroachdb/pebble/v2/sstable/block"
	"github.com/cockroachdb/pebble/v2/sstable/colblk"
	"github.com/cockroachdb/pebble/v2/vfs"
)

// A table is blocks, each followed by its type of compression and a checksum, and then a footer.
// The footer's checksum is within it, and covers the rest of it.
const footerBytes, footerChecksumAt = 57, 41

// tableOptions are Pebble's defaults, with which the store writes its tables.
var tableOptions = func() *pebble.Options {
	o := &pebble.Options{FS: vfs.Default}
	o.EnsureDefaults()
	return o
}()

// An Entry sets or deletes a key, or deletes the keys from Key up to, but not including, Value.
type Entry struct {
	Kind       pebble.InternalKeyKind
	Key, Value []byte
	Sequence   pebble.SeqNum
}

// A Gap is a part of a table that cannot be read.
type Gap struct {
	Cause error
	// After and Before are the nearest keys that can be read, or nil at the table's ends.
	After, Before []byte
}

// A TableReader reads an uncompressed table.
type TableReader struct {
	file   *checkedTable
	reader *sstable.Reader
	blocks []block.HandleWithProperties
}

// OpenTable reads a table's footer and index. With mend, single flipped bits are put right in what is read, then and later.
func OpenTable(disk vfs.FS, path string, mend bool) (*TableReader, error) {
	file, err := disk.Open(path)
	if err != nil {
		return nil, err
	}
	info, err := file.Stat()
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	t := &TableReader{file: &checkedTable{file: file, size: info.Size(), mend: mend}}
	if t.reader, err = sstable.NewReader(context.Background(), t.file, tableOptions.MakeReaderOptions()); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	layout, err := t.reader.Layout()
	if err != nil {
		return nil, errors.Join(err, t.Close())
	}
	t.blocks = layout.Data
	return t, nil
}

// Close closes the file.
func (t *TableReader) Close() error { return t.reader.Close() }

// Mended has the offset of each block in which a bit has been put right.
func (t *TableReader) Mended() []int { return t.file.mended }

// Check reads every block, and returns the first fault.
func (t *TableReader) Check() error { return t.reader.ValidateBlockChecksums() }

// Points visits, in order, the entries for single keys that can be read. An entry is valid only during its visit.
func (t *TableReader) Points(visit func(Entry)) (gaps []Gap) {
	var last []byte
	inGap := false
	for _, handle := range t.blocks {
		err := t.visitBlock(handle.Handle, func(e Entry) {
			if inGap {
				gaps[len(gaps)-1].Before, inGap = slices.Clone(e.Key), false
			}
			last = append(last[:0], e.Key...)
			visit(e)
		})
		if err != nil && !inGap {
			gaps, inGap = append(gaps, Gap{Cause: err, After: slices.Clone(last)}), true
		}
	}
	return gaps
}

func (t *TableReader) visitBlock(handle block.Handle, visit func(Entry)) error {
	// The decoder wants its bytes aligned to 8, as an allocation of a multiple of 8 is.
	size := handle.Length + block.TrailerLen
	data := make([]byte, size, (size+7)&^7)
	if err := t.file.ReadAt(context.Background(), data, int64(handle.Offset)); err != nil {
		return err
	}
	var decoder colblk.DataBlockDecoder
	var entries colblk.DataBlockIter
	schema := tableOptions.KeySchemas[tableOptions.KeySchema]
	decoder.Init(schema, data[:handle.Length])
	entries.InitOnce(schema, tableOptions.Comparer, nil)
	if err := entries.Init(&decoder, sstable.NoTransforms); err != nil {
		return err
	}
	for kv := entries.First(); kv != nil; kv = entries.Next() {
		visit(Entry{Kind: kv.Kind(), Key: kv.K.UserKey, Value: kv.InPlaceValue(), Sequence: kv.SeqNum()})
	}
	return entries.Close()
}

// Ranges visits the entries that delete ranges. An entry is valid only during its visit.
func (t *TableReader) Ranges(visit func(Entry)) error {
	spans, err := t.reader.NewRawRangeDelIter(context.Background(), sstable.NoFragmentTransforms, sstable.NoReadEnv)
	if spans == nil || err != nil {
		return err
	}
	defer spans.Close()
	span, err := spans.First()
	for ; span != nil; span, err = spans.Next() {
		visit(Entry{Kind: pebble.InternalKeyKindRangeDelete, Key: span.Start, Value: span.End, Sequence: span.LargestSeqNum()})
	}
	return err
}

// A checkedTable lets no bad block through to Pebble, whose own search for the bad bit takes minutes in a large one.
// Each read is of one whole block, or of the file's end.
type checkedTable struct {
	file   vfs.File
	size   int64
	mend   bool
	mended []int
}

func (t *checkedTable) ReadAt(_ context.Context, data []byte, offset int64) error {
	if n, err := t.file.ReadAt(data, offset); n < len(data) {
		return fmt.Errorf("the block at byte %d cannot be read: %w", offset, err)
	}
	if offset+int64(len(data)) == t.size {
		return t.checkFooter(data)
	}
	covered, stored := data[:len(data)-checksumBytes], data[len(data)-checksumBytes:]
	if matches(covered, stored) {
		return nil
	} else if t.mend && mendBit(covered, stored) {
		t.noteMended(offset)
		return nil
	}
	return fmt.Errorf("the block at byte %d does not match its checksum", offset)
}

func (t *checkedTable) checkFooter(end []byte) error {
	if len(end) >= footerBytes {
		footer := end[len(end)-footerBytes:]
		sound := func() bool {
			return matches(slices.Concat(footer[:footerChecksumAt], footer[footerChecksumAt+checksumBytes:]), footer[footerChecksumAt:])
		}
		if sound() {
			return nil
		} else if t.mend && mendByTrial(footer, sound) {
			t.noteMended(t.size - footerBytes)
			return nil
		}
	}
	return errors.New("its footer does not match its checksum")
}

func (t *checkedTable) noteMended(offset int64) {
	if !slices.Contains(t.mended, int(offset)) {
		t.mended = append(t.mended, int(offset))
	}
}

func (t *checkedTable) Close() error { return t.file.Close() }

func (t *checkedTable) Size() int64 { return t.size }

func (t *checkedTable) NewReadHandle(objstorage.ReadBeforeSize) objstorage.ReadHandle {
	handle := objstorage.MakeNoopReadHandle(t)
	return &handle
}
