package pebblefile

import (
	"bytes"
	"encoding/binary"
	"slices"
)

// A log or a manifest is blocks of 32 KiB, and a record is one or more chunks, none of which crosses a block's end.
//
//	checksum (4) | length (2) | type (1) | log number (4) | synced offset (8) | payload
//
// A manifest's chunks have neither of the last two fields, and a new store's first log has no offsets.
// The checksum covers the type and all that follows it.
const (
	blockBytes = 32 << 10

	lengthAt, typeAt, logNumberAt = 4, 6, 7

	manifestHeader, plainLogHeader, logHeader = 7, 11, 19
)

// Types count from 1, through these places in a record, once for each size of header.
const (
	wholeChunk = iota
	firstChunk
	middleChunk
	lastChunk
	places
)

var headerSizes = []int{manifestHeader, plainLogHeader, logHeader}

// A Record is one commit of a log, or one edit of a manifest.
type Record struct {
	Data []byte
	// Start and End are offsets in the file.
	Start, End int
}

// Records is all that can be read of a log or a manifest.
type Records struct {
	All []Record
	// Damaged has the offset of each unreadable stretch that the start of a later record follows. Each
	// record is synced before the next is written, so no power cut leaves one.
	Damaged []int
	// Mended has the offset of each chunk in which a bit was put right.
	Mended []int
	// Closed is whether a log has the trailer that is written when it is left.
	Closed bool
	// Rest is how many bytes follow the last record and are no record, up to the trailer if there is one.
	// They may be a write that was torn, or what was in the file before Pebble used it again.
	Rest int
}

// End is the offset after the last record.
func (r Records) End() int {
	if len(r.All) == 0 {
		return 0
	}
	return r.All[len(r.All)-1].End
}

// ReadRecords reads the log with a number, or a manifest if that is 0. With mend, it puts single flipped bits of data right.
func ReadRecords(data []byte, logNumber uint64, mend bool) (read Records) {
	f := newRecordFile(data, uint32(logNumber))
	var partial *Record
	at, done := 0, 0 // done is where what has been understood ends
	for at < len(data) {
		if mend && f.mend(at) {
			read.Mended = append(read.Mended, at)
		}
		if f.isTrailer(at) {
			read.Closed = true
			break
		}
		c, ok := f.chunk(at)
		if !ok || c.begins() != (partial == nil) {
			partial = nil
			next := f.resume(at)
			if _, later := f.chunk(next); later {
				read.Damaged = append(read.Damaged, at)
			}
			at = next
			continue
		}
		if c.begins() {
			partial = &Record{Data: slices.Clip(c.payload), Start: at}
		} else {
			partial.Data = append(partial.Data, c.payload...)
		}
		end := at + c.header + len(c.payload)
		at = end
		if padding := f.padding(end, c.header); len(padding) < manifestHeader || isZero(padding) {
			at += len(padding) // Pebble looks at no padding that is too short for any header
		} else if mend {
			clear(padding)
			read.Mended, at = append(read.Mended, end), at+len(padding)
		}
		if c.place == wholeChunk || c.place == lastChunk {
			partial.End = end
			read.All, partial, done = append(read.All, *partial), nil, at
		}
	}
	read.Rest = at - done
	return read
}

func isZero(data []byte) bool { return bytes.Count(data, []byte{0}) == len(data) }

type chunk struct {
	payload       []byte
	header, place int
}

func (c chunk) begins() bool { return c.place == wholeChunk || c.place == firstChunk }

type recordFile struct {
	data      []byte
	logNumber uint32
	// trailer is an empty chunk with no checksum and the next log's number. A manifest has none.
	trailer []byte
}

func newRecordFile(data []byte, logNumber uint32) recordFile {
	f := recordFile{data: data, logNumber: logNumber}
	if logNumber != 0 {
		f.trailer = binary.LittleEndian.AppendUint32([]byte{typeAt: 1 + places + wholeChunk}, logNumber+1)
	}
	return f
}

// block is what remains of the block that an offset is in.
func (f recordFile) block(at int) []byte {
	return f.data[at:min(len(f.data), at-at%blockBytes+blockBytes)]
}

// padding is the end of a block, if another header would not fit in it.
func (f recordFile) padding(at, header int) []byte {
	if blockBytes-at%blockBytes >= header {
		return nil
	}
	return f.block(at)
}

func (f recordFile) isTrailer(at int) bool {
	return f.trailer != nil && bytes.HasPrefix(f.block(at), f.trailer)
}

// chunk returns the sound chunk of this file that starts at an offset, if one does.
func (f recordFile) chunk(at int) (c chunk, ok bool) {
	block := f.block(at)
	if len(block) < manifestHeader || block[typeAt] == 0 || int(block[typeAt]) > places*len(headerSizes) {
		return c, false
	}
	c.header, c.place = headerSizes[(block[typeAt]-1)/places], int(block[typeAt]-1)%places
	end, inLog := c.header+int(binary.LittleEndian.Uint16(block[lengthAt:])), c.header > manifestHeader
	if end > len(block) || inLog != (f.logNumber != 0) || inLog && binary.LittleEndian.Uint32(block[logNumberAt:]) != f.logNumber {
		return c, false
	}
	c.payload = block[c.header:end]
	return c, matches(block[typeAt:end], block)
}

// resume finds the next start of a record, or the trailer, or else the end of the file.
func (f recordFile) resume(at int) int {
	for ; at < len(f.data); at++ {
		if f.logNumber != 0 {
			if at = f.nextInLog(at); at == len(f.data) {
				break
			}
		}
		if c, ok := f.chunk(at); ok && c.begins() || f.isTrailer(at) {
			break
		}
	}
	return at
}

// nextInLog skips to where a header has this log's number or the next, since most of a reused file has neither.
func (f recordFile) nextInLog(at int) int {
	for ; at+plainLogHeader <= len(f.data); at++ {
		if binary.LittleEndian.Uint32(f.data[at+logNumberAt:])-f.logNumber <= 1 {
			return at
		}
	}
	return len(f.data)
}

// mend reports whether the chunk at an offset was one bit from sound, and now is.
func (f recordFile) mend(at int) bool {
	sound := func() bool {
		_, ok := f.chunk(at)
		return ok || f.isTrailer(at)
	}
	block := f.block(at)
	if sound() || len(block) < manifestHeader {
		return false
	}
	// The header says what the checksum covers, so its own bits can only be tried.
	if mendByTrial(block[:min(len(block), plainLogHeader)], sound) {
		return true
	}
	header := headerSizes[min(int(block[typeAt]-1)/places, len(headerSizes)-1)]
	end := header + int(binary.LittleEndian.Uint16(block[lengthAt:]))
	return end <= len(block) && mendBit(block[typeAt:end], block) && sound()
}
