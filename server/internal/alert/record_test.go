package alert

import (
	"encoding/hex"
	"errors"
	"reflect"
	"testing"

	"github.com/monro/monro/internal/codec"
)

func TestAStoredRecordAndItsIDsNeverChange(t *testing.T) {
	const stored = "01070105737475636b01020401060002010006000178"
	want := record{incarnation: 7, alarms: []alarm{{
		code: "stuck", present: true, since: 1, heard: 2, raised: true, decided: 3, raises: 2,
		waiting: []event{{cause: noticed, time: 3, message: "x"}},
	}}}
	note := want.note()
	var got record
	if err := codec.Read(note, got.code); err != nil || hex.EncodeToString(note) != stored || !reflect.DeepEqual(got, want) {
		t.Errorf("%x reads as %+v, with the error %v", note, got, err)
	}
	if id := (entry{name: "a", code: "stuck", event: event{time: 3}}).id(); id != "97a6f3c35d19239c949b823c" {
		t.Errorf("the id is %s", id)
	}
	for cut := range note {
		if err := codec.Read(note[:cut], new(record).code); !errors.Is(err, codec.ErrDamaged) {
			t.Errorf("%d bytes give the error %v", cut, err)
		}
	}
}

func TestAMessageBringsNoMarkupIntoTheSummary(t *testing.T) {
	const message, want = `The steps of "<!here>@all [a](//b)" overshoot. Use a smaller gain.`, `The steps of "  here  all  a (  b)" overshoot.`
	if got := firstSentence(message); got != want {
		t.Errorf("got %q; want %q", got, want)
	}
}
