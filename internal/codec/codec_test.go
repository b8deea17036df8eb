package codec_test

import (
	"bytes"
	"errors"
	"math"
	"reflect"
	"testing"

	"pgregory.net/rapid"

	"github.com/monro/monro/internal/codec"
)

// A record has one field of every type.
type record struct {
	count  uint64
	offset int64
	small  int
	flag   bool
	level  float64
	pair   [2]float64
	series []float64
	blob   []byte
	name   string
}

func (r *record) code(c *codec.Codec) {
	c.Version(2)
	c.Uint(&r.count)
	c.Int(&r.offset)
	codec.Bounded(c, &r.small, 9)
	c.Bool(&r.flag)
	c.Float(&r.level)
	c.Floats(r.pair[:])
	c.FloatSlice(&r.series, 4)
	c.Bytes(&r.blob)
	c.String(&r.name)
}

var records = rapid.Custom(func(t *rapid.T) record {
	return record{
		count:  rapid.Uint64().Draw(t, "count"),
		offset: rapid.Int64().Draw(t, "offset"),
		small:  rapid.IntRange(0, 9).Draw(t, "small"),
		flag:   rapid.Bool().Draw(t, "flag"),
		level:  rapid.Float64().Draw(t, "level"),
		pair:   [2]float64{math.MaxFloat64, math.SmallestNonzeroFloat64},
		series: rapid.SliceOfN(rapid.Float64(), 1, 4).Draw(t, "series"),
		blob:   rapid.SliceOfN(rapid.Byte(), 1, 200).Draw(t, "blob"),
		name:   rapid.String().Draw(t, "name"),
	}
})

func TestOnlyTheWholeRecordReadsBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want := records.Draw(t, "record")
		data, err := codec.Append(nil, want.code)
		got := record{series: make([]float64, 3), flag: true}
		if err := errors.Join(err, codec.Read(data, got.code)); err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("read %+v, with the error %v", got, err)
		}
		for n := range data {
			if err := codec.Read(data[:n], new(record).code); !errors.Is(err, codec.ErrDamaged) {
				t.Fatalf("the first %d of %d bytes give %v", n, len(data), err)
			}
		}
		if err := codec.Read(append(data, 0), new(record).code); !errors.Is(err, codec.ErrDamaged) {
			t.Fatalf("a byte too many gives %v", err)
		}
	})
}

// Stored data depends on these bytes.
func TestLayout(t *testing.T) {
	r := record{count: 300, offset: -2, small: 9, flag: true, level: math.Copysign(0, -1), pair: [2]float64{1, 2}, blob: []byte{7}, name: "é"}
	want := []byte{
		0xff,             // what was in the buffer
		2,                // version
		0xac, 2, 3, 9, 1, // count, offset, small, flag
		0, 0, 0, 0, 0, 0, 0, 0x80, // level
		0, 0, 0, 0, 0, 0, 0xf0, 0x3f, 0, 0, 0, 0, 0, 0, 0, 0x40, // pair
		0, 1, 7, 2, 0xc3, 0xa9, // series, blob, name
	}
	if got, err := codec.Append([]byte{0xff}, r.code); err != nil || !bytes.Equal(got, want) {
		t.Errorf("wrote % x, with the error %v; want % x", got, err, want)
	}
}

func TestBadValuesAreNotWritten(t *testing.T) {
	for name, r := range map[string]record{
		"NaN":       {level: math.NaN()},
		"infinity":  {series: []float64{math.Inf(-1)}},
		"too large": {small: 10},
		"negative":  {small: -1},
		"too long":  {series: make([]float64, 5)},
	} {
		if _, err := codec.Append(nil, r.code); !errors.Is(err, codec.ErrDamaged) {
			t.Errorf("%s gives %v; want %v", name, err, codec.ErrDamaged)
		}
	}
}

func TestBadBytesAreNotRead(t *testing.T) {
	version := func(c *codec.Codec) { c.Version(2) }
	for name, tc := range map[string]struct {
		data  []byte
		visit func(*codec.Codec)
		want  error
	}{
		"older version": {[]byte{1}, version, nil},
		"newer version": {[]byte{3, 1, 2, 3}, new(record).code, codec.ErrNewerFormat},
		"version 0":     {[]byte{0}, version, codec.ErrDamaged},
		"overflow":      {append(bytes.Repeat([]byte{0xff}, 10), 1), version, codec.ErrDamaged},
		"flag of 2":     {[]byte{2}, func(c *codec.Codec) { c.Bool(new(bool)) }, codec.ErrDamaged},
		"infinity":      {[]byte{0, 0, 0, 0, 0, 0, 0xf0, 0x7f}, func(c *codec.Codec) { c.Float(new(float64)) }, codec.ErrDamaged},
		// Believing this length would exhaust memory.
		"huge length": {append(bytes.Repeat([]byte{0xff}, 7), 1), func(c *codec.Codec) { c.FloatSlice(new([]float64), math.MaxInt) }, codec.ErrDamaged},
	} {
		if err := codec.Read(tc.data, tc.visit); !errors.Is(err, tc.want) {
			t.Errorf("%s gives %v; want %v", name, err, tc.want)
		}
	}
}

func TestTheFirstErrorStopsReading(t *testing.T) {
	first := errors.New("first")
	c := codec.Reader(bytes.Repeat([]byte{1}, 100))
	c.Fail(first)
	want := record{count: 5, offset: -5, small: 5, level: 5, blob: []byte{5}, name: "five"}
	got := want
	got.code(&c)
	c.Require(false, "second")
	if !errors.Is(c.Err(), first) || !reflect.DeepEqual(got, want) || len(c.Buffer()) != 100 {
		t.Errorf("read %+v, leaving %d bytes and the error %v; want nothing read", got, len(c.Buffer()), c.Err())
	}
}
