package codec

import (
	"errors"
	"testing"
)

func TestRangesBindInBothDirections(t *testing.T) {
	count := func(n uint64) func(*Codec) { return func(c *Codec) { c.Count(&n) } }
	share := func(v float64) func(*Codec) { return func(c *Codec) { c.AllBetween(0, 1, []float64{0.5, v}) } }
	for i, tc := range []struct {
		write, read func(*Codec)
		want        error
	}{
		{count(MaxCount), count(0), nil},
		{count(MaxCount + 1), count(0), ErrDamaged},
		{share(0), share(0.5), nil},
		{share(1), share(0.5), nil},
		{share(-1e-320), share(0.5), ErrDamaged},
		{share(1.001), share(0.5), ErrDamaged},
	} {
		data, err := Append(nil, tc.write)
		if readErr := Read(data, tc.read); !errors.Is(err, tc.want) || !errors.Is(readErr, tc.want) {
			t.Errorf("case %d: writing gives %v and reading %v; want %v", i, err, readErr, tc.want)
		}
	}
}
