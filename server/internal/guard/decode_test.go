package guard

import (
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// FuzzDecode holds the decoder of batches to the library's, also when a request is reused.
func FuzzDecode(f *testing.F) {
	full, err := proto.Marshal(&monrov1.ObserveRequest{
		Names: []string{"a", "", "küche", strings.Repeat("x", 200), "b"}, Counts: []uint32{1, 300}, Values: []float64{1, -0.5},
		Times: []int64{-1, 2}, Widths: []uint32{2}, Writer: "w", Sequence: 5, Acknowledged: 4, OnlyNewer: true,
	})
	if err != nil {
		f.Fatal(err)
	}
	for cut := range len(full) + 1 {
		f.Add(full[:cut])
	}
	for _, seed := range []string{string(full) + string(full), "\x0a\x01\xc3\x0a\x01\xa9", "\x19\x00\x00\x00\x00\x00\x00\xf0\x3f", "\x1a\x03abc", "\xf8\x01\x01\x0a\x01a"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, wire []byte) {
		var got, want monrov1.ObserveRequest
		if err := decode(full, &got); err != nil {
			t.Fatal(err)
		}
		gotErr, wantErr := decode(wire, &got), proto.Unmarshal(wire, &want)
		if (gotErr == nil) != (wantErr == nil) || wantErr == nil && !proto.Equal(&got, &want) {
			t.Errorf("got %v, %v; want %v, %v", &got, gotErr, &want, wantErr)
		}
	})
}
