package monro

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

func fileOf(snapshots ...*monrov1.Snapshot) []byte {
	var file bytes.Buffer
	w := newExportWriter(&file)
	for _, snapshot := range snapshots {
		_ = w.write(estimatorRecord, snapshot)
	}
	_ = w.finish()
	return file.Bytes()
}

// sealed is a file of any parts, with good checksums.
func sealed(parts ...[]byte) []byte {
	var file bytes.Buffer
	w := newExportWriter(&file)
	w.out.Reset(&file)
	w.sum = 0
	for _, part := range parts {
		_ = w.seal(part)
	}
	_ = w.out.Flush()
	return file.Bytes()
}

func snapshotsOf(file []byte) (snapshots []*monrov1.Snapshot, err error) {
	err = readExport(bytes.NewReader(file), nil, func(snapshot *monrov1.Snapshot) error {
		snapshots = append(snapshots, snapshot)
		return nil
	})
	return snapshots, err
}

var (
	snapshotA  = &monrov1.Snapshot{Name: "a", Spec: &monrov1.Spec{Kind: &monrov1.Spec_Mean{Mean: &monrov1.MeanSpec{}}}, State: []byte("state")}
	snapshotB  = &monrov1.Snapshot{Name: "b"}
	fileHeader = []byte("\x89monro\r\n\x01\x00\x00\x00")
	fileEnd    = []byte("\x00\x00\x00\x00\x00")
)

func TestTheExportFormatIsAsDocumented(t *testing.T) {
	if got, want := fileOf(snapshotB), sealed(fileHeader, []byte("\x01\x03\x00\x00\x00\x0a\x01b"), fileEnd); !bytes.Equal(got, want) {
		t.Errorf("got %q; want %q", got, want)
	}
}

func TestEveryCutAndFlippedBitIsRefused(t *testing.T) {
	file := fileOf(snapshotA, snapshotB)
	for at := range file {
		if _, err := snapshotsOf(file[:at]); !errors.Is(err, ErrBadExport) {
			t.Errorf("a cut at byte %d gave %v", at, err)
		}
		for bit := range 8 {
			flipped := slices.Clone(file)
			flipped[at] ^= 1 << bit
			if _, err := snapshotsOf(flipped); !errors.Is(err, ErrBadExport) || strings.Contains(err.Error(), "upgrade") {
				t.Errorf("flipping bit %d of byte %d gave %v", bit, at, err)
			}
		}
	}
}

func TestABadExportIsToldWhy(t *testing.T) {
	both, one := fileOf(snapshotA, snapshotB), fileOf(snapshotA)
	const endBytes = 9
	template := []byte("\x02\x03\x00\x00\x00\x0a\x01*")
	for words, file := range map[string][]byte{
		"format 2":       sealed([]byte("\x89monro\r\n\x02\x00\x00\x00"), fileEnd),
		"type 7":         sealed(fileHeader, []byte("\x07\x00\x00\x00\x00"), fileEnd),
		"a field":        sealed(fileHeader, []byte("\x01\x05\x00\x00\x00\x0a\x01b\x78\x01"), fileEnd),
		"out of order":   fileOf(snapshotA, snapshotA),
		"twice":          sealed(fileHeader, template, template, fileEnd),
		"after its end":  slices.Concat(one, one),
		"checksum":       slices.Concat(one[:len(one)-endBytes], both[len(both)-endBytes:]), // b is lost
		"gunzip":         []byte(gzipMagic + "\x08"),
		"copied as text": bytes.ReplaceAll(one, []byte("\r\n"), []byte("\n")),
	} {
		if _, err := snapshotsOf(file); !errors.Is(err, ErrBadExport) || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v; want the words %q", err, words)
		}
	}
}

// FuzzExportFile tries its input as a file, and as a record that has a good checksum.
func FuzzExportFile(f *testing.F) {
	payload, _ := proto.Marshal(snapshotA)
	f.Add(payload)
	f.Add(fileOf())
	f.Add(fileOf(snapshotA, snapshotB))
	f.Fuzz(func(t *testing.T, data []byte) {
		record := append(binary.LittleEndian.AppendUint32([]byte{byte(estimatorRecord)}, uint32(len(data))), data...)
		for _, file := range [][]byte{data, sealed(fileHeader, record, fileEnd)} {
			snapshots, err := snapshotsOf(file)
			if err != nil {
				if !errors.Is(err, ErrBadExport) {
					t.Fatalf("the refusal %v is not typed", err)
				}
				continue
			}
			again, err := snapshotsOf(fileOf(snapshots...))
			if err != nil || !slices.EqualFunc(snapshots, again, func(a, b *monrov1.Snapshot) bool { return proto.Equal(a, b) }) {
				t.Fatalf("%v was written again, and read as %v, %v", snapshots, again, err)
			}
		}
	})
}
