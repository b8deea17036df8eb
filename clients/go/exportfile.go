package monro

// An export file is
//
//	header   magic (8 bytes) | version (4) | checksum (4)
//	record   type (1) | length (4) | payload | checksum (4)     any number of these
//	end      a record of type 0, with no payload
//
// Numbers are little-endian. Each checksum is the CRC-32C of all before it in the
// file but the other checksums, so a record that is lost or moved shows too.

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"

	"google.golang.org/protobuf/proto"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

const (
	// exportMagic, like PNG's, does not survive being taken for text.
	exportMagic   = "\x89monro\r\n"
	exportVersion = 1
	gzipMagic     = "\x1f\x8b"
	// maxRecordBytes is what a daemon can have sent.
	maxRecordBytes = maxReceiveBytes
)

type recordType byte

const (
	endRecord recordType = iota
	// An estimatorRecord is a Snapshot. These are in order of name.
	estimatorRecord
	// A templateRecord is a CreateTemplateRequest. These come first.
	templateRecord
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

type exportWriter struct {
	out *bufio.Writer // it keeps its first error
	sum uint32
}

func newExportWriter(w io.Writer) *exportWriter {
	e := &exportWriter{out: bufio.NewWriter(w)}
	_ = e.seal(binary.LittleEndian.AppendUint32([]byte(exportMagic), exportVersion))
	return e
}

// seal writes some bytes, and the checksum after them.
func (e *exportWriter) seal(parts ...[]byte) error {
	for _, part := range parts {
		e.sum = crc32.Update(e.sum, castagnoli, part)
		_, _ = e.out.Write(part)
	}
	return binary.Write(e.out, binary.LittleEndian, e.sum)
}

func (e *exportWriter) write(kind recordType, message proto.Message) error {
	payload, err := proto.MarshalOptions{Deterministic: true}.Marshal(message)
	if err != nil {
		return err
	}
	return e.seal(binary.LittleEndian.AppendUint32([]byte{byte(kind)}, uint32(len(payload))), payload)
}

func (e *exportWriter) finish() error {
	if err := e.write(endRecord, nil); err != nil {
		return err
	}
	return e.out.Flush()
}

// readExport shows a file's snapshots to visit, and its templates to keep, unless that
// is nil. Only its success says that the file is whole.
func readExport(file io.Reader, keep func(*monrov1.CreateTemplateRequest), visit func(*monrov1.Snapshot) error) error {
	r := exportReader{in: bufio.NewReader(file)}
	if err := r.header(); err != nil {
		return err
	}
	patterns := map[string]bool{}
	for last := ""; ; {
		start := r.offset
		kind, payload, err := r.record()
		switch {
		case err != nil:
			return err
		case kind == endRecord && len(payload) == 0:
			return r.end()
		case kind == templateRecord:
			template := &monrov1.CreateTemplateRequest{}
			if proto.Unmarshal(payload, template) != nil || last != "" || template.GetValidateOnly() || len(template.ProtoReflect().GetUnknown()) > 0 {
				return badExport("the record at byte %d is no template that this version knows, or is out of order", start)
			} else if patterns[template.GetPattern()] {
				return badExport("it has the template %q twice", template.GetPattern())
			}
			if patterns[template.GetPattern()] = true; keep != nil {
				keep(template)
			}
			continue
		case kind != estimatorRecord:
			return badExport("the record at byte %d is of type %d, which this version does not know; upgrade monro", start, kind)
		}
		snapshot := &monrov1.Snapshot{}
		if proto.Unmarshal(payload, snapshot) != nil || snapshot.GetName() <= last {
			return badExport("the record at byte %d is no estimator, or is out of order", start)
		}
		if last = snapshot.GetName(); len(snapshot.ProtoReflect().GetUnknown()) > 0 {
			return badExport("the record at byte %d has a field that this version does not know; upgrade monro", start)
		}
		if err := visit(snapshot); err != nil {
			return err
		}
	}
}

func badExport(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrBadExport, fmt.Sprintf(format, args...))
}

type exportReader struct {
	in     *bufio.Reader
	offset int64
	sum    uint32
}

func (r *exportReader) header() error {
	switch start, err := r.in.Peek(len(exportMagic)); {
	case err != nil && !errors.Is(err, io.EOF):
		return err
	case len(start) == 0:
		return badExport("it is empty")
	case bytes.HasPrefix(start, []byte(gzipMagic)):
		return badExport("it is compressed; pass it through gunzip")
	case !bytes.HasPrefix([]byte(exportMagic), start):
		return badExport("it does not begin as an export does; it is some other file, or has been copied as text")
	}
	header, err := r.take(len(exportMagic) + 4)
	if err == nil {
		err = r.verify(0)
	}
	if err != nil {
		return err
	}
	if version := binary.LittleEndian.Uint32(header[len(exportMagic):]); version != exportVersion {
		return badExport("it is of format %d, and this version reads format %d; upgrade monro", version, exportVersion)
	}
	return nil
}

func (r *exportReader) record() (recordType, []byte, error) {
	start := r.offset
	head, err := r.take(1 + 4)
	if err != nil {
		return 0, nil, err
	}
	length := binary.LittleEndian.Uint32(head[1:])
	if length > maxRecordBytes {
		return 0, nil, badExport("it is damaged: the record at byte %d claims to have %d bytes", start, length)
	}
	payload, err := r.take(int(length))
	if err != nil {
		return 0, nil, err
	}
	return recordType(head[0]), payload, r.verify(start)
}

// take reads n bytes. It allocates as they come, since n may be a lie.
func (r *exportReader) take(n int) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r.in, int64(n)))
	r.offset, r.sum = r.offset+int64(len(data)), crc32.Update(r.sum, castagnoli, data)
	if err == nil && len(data) < n {
		err = badExport("it is cut short, or damaged: it ends too early, after %d bytes", r.offset)
	}
	return data, err
}

// verify reads the checksum of the part that began at start.
func (r *exportReader) verify(start int64) error {
	sum := r.sum
	stored, err := r.take(crc32.Size)
	if r.sum = sum; err == nil && binary.LittleEndian.Uint32(stored) != sum {
		return badExport("it is damaged: the checksum of bytes %d to %d is wrong", start, r.offset)
	}
	return err
}

func (r *exportReader) end() error {
	switch _, err := r.in.ReadByte(); {
	case err == nil:
		return badExport("it goes on after its end, at byte %d; import one export at a time", r.offset)
	case !errors.Is(err, io.EOF):
		return err
	}
	return nil
}
