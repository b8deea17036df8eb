package codec

import (
	"errors"
	"math"
	"slices"
	"testing"
)

type singles struct{ values [2]float32 }

func (s *singles) code(c *Codec)                         { c.Singles(s.values[:]) }
func (s *singles) AppendBinary(b []byte) ([]byte, error) { return Append(b, s.code) }
func (s *singles) UnmarshalBinary(data []byte) error     { return Read(data, s.code) }

func TestANestedPartFollowsItsLength(t *testing.T) {
	visit := func(part *singles, after *uint64) func(*Codec) {
		return func(c *Codec) {
			c.Nested(part)
			c.Uint(after)
		}
	}
	part := singles{[2]float32{1, -2}}
	data, err := Append([]byte{7}, visit(&part, new(uint64(9))))
	if want := []byte{7, 8, 0, 0, 0, 0, 0, 0x80, 0x3f, 0, 0, 0, 0xc0, 9}; err != nil || !slices.Equal(data, want) {
		t.Fatalf("the bytes are %v, %v; want %v", data, err, want)
	}
	var got singles
	var after uint64
	if err := Read(data[1:], visit(&got, &after)); err != nil || got != part || after != 9 {
		t.Errorf("read %v and %d, %v", got, after, err)
	}
	for cut := 1; cut < len(data); cut++ {
		if err := Read(data[1:cut], visit(&got, &after)); !errors.Is(err, ErrDamaged) {
			t.Errorf("the first %d bytes give %v", cut-1, err)
		}
	}
	if _, err := Append(nil, visit(&singles{[2]float32{float32(math.NaN())}}, &after)); !errors.Is(err, ErrDamaged) {
		t.Errorf("writing NaN gives %v", err)
	}
}
