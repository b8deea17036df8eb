package inbox

import (
	"context"
	"encoding/hex"
	"errors"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/monro/monro/internal/codec"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/notes"
)

type rig struct {
	*testing.T
	book *notes.Book
}

func newRig(t *testing.T) rig { return rig{t, notes.NewBook(func(string, int) {})} }

func (r rig) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r rig) options() Options {
	return Options{Folder: "f", Keeper: func(_ context.Context, request notes.Request) (notes.Reply, error) {
		return r.book.Apply(request, time.Now()), nil
	}}
}

func (r rig) take() (_ *Inbox, inDoubt []uint64) {
	in, batches, err := Take(r.Context(), r.options())
	r.must(err)
	for _, b := range batches {
		inDoubt = append(inDoubt, b.Number)
	}
	return in, inDoubt
}

// receive stores a batch of messages that all say the same.
func (r rig) receive(in *Inbox, number uint64, ids ...uint16) {
	b := &Batch{Number: number}
	for _, id := range ids {
		b.Marks = append(b.Marks, Mark{id, 7})
		in.Recognise(Mark{id, 7}, false, number)
	}
	r.must(in.Save(r.Context(), b))
}

func (r rig) keys() string {
	return strings.Join(slices.Sorted(maps.Keys(maps.Collect(r.book.Under("f/")))), " ")
}

func TestTheNextHolderFindsWhatIsInDoubtAndWhatMayComeAgain(t *testing.T) {
	r := newRig(t)
	first, _ := r.take()
	r.receive(first, 1, 1)
	first.Counted(1)
	r.receive(first, 3, 2)
	r.receive(first, 4, 3)
	second, inDoubt := r.take()
	if !slices.Equal(inDoubt, []uint64{3, 4}) || second.Last() != 4 {
		t.Errorf("%v are in doubt, and the last is %d", inDoubt, second.Last())
	}
	if err := first.Save(t.Context(), &Batch{Number: 5}); !errors.Is(err, ErrTaken) {
		t.Errorf("the first holder could still save: %v", err)
	}
	for _, c := range []struct {
		what            string
		mark            Mark
		duplicate, want bool
	}{
		{"a redelivery", Mark{1, 7}, true, true},
		{"a second redelivery", Mark{1, 7}, true, true},
		{"a new message that says the same", Mark{2, 7}, false, false},
		{"a redelivery of what never arrived, under a used id", Mark{3, 8}, true, false},
		{"a redelivery of what never arrived", Mark{4, 7}, true, false},
		{"that again", Mark{4, 7}, true, true},
	} {
		if second.Recognise(c.mark, c.duplicate, 5) != c.want {
			t.Errorf("%s: want %v", c.what, c.want)
		}
	}
}

// The broker numbers its messages in turn, and every one says the same. It sends again those that it has no
// acknowledgement of, of which some had arrived and the rest had not.
func TestMarksTellWhatHadArrivedFromWhatHadNotAfterTheIDsHaveGoneRound(t *testing.T) {
	const batch, received = 4096, 20 * 4096
	idOf := func(message int) uint16 { return uint16(message%math.MaxUint16 + 1) }
	r := newRig(t)
	in, _ := r.take()
	for first := 0; first < received; first += batch {
		var ids []uint16
		for message := range batch {
			ids = append(ids, idOf(first+message))
		}
		r.receive(in, in.Last()+1, ids...)
		in.Counted(in.Last())
	}
	for _, again := range []struct{ arrived, lost int }{{0, 60_000}, {1, 1}, {50_000, 10_000}, {100, 70_000}} {
		in, _ = r.take()
		in.Connecting()
		for message := received - again.arrived; message < received+again.lost; message++ {
			if in.Recognise(Mark{idOf(message), 7}, true, in.Last()+1) != (message < received) {
				t.Fatalf("of %+v, message %d was mistaken", again, message-received)
			}
		}
	}
	if kept := strings.Count(r.keys(), marksPrefix); kept > keptMarks/batch+1 {
		t.Errorf("the marks of %d batches are kept", kept)
	}
}

func TestARedeliveryWithoutItsFlagIsKnownUnlessItCouldBeNew(t *testing.T) {
	for name, c := range map[string]struct {
		mark func(message int) Mark
		want bool
	}{
		"ids in turn, and readings that vary": {func(m int) Mark { return Mark{uint16(1 + m), uint64(min(m, 35))} }, true},
		"a sensor that says the same":         {func(m int) Mark { return Mark{uint16(1 + m), uint64(m % 2)} }, false},
		"ids that are used again at once":     {func(m int) Mark { return Mark{uint16(1 + m%20), uint64(m)} }, false},
	} {
		r := newRig(t)
		in, _ := r.take()
		b := &Batch{Number: 1}
		for message := range 45 {
			b.Marks = append(b.Marks, c.mark(message))
		}
		r.must(in.Save(t.Context(), b))
		in, _ = r.take()
		in.Connecting()
		for message := 30; message < 50; message++ {
			if in.Recognise(c.mark(message), false, 2) != (c.want && message < 45) {
				t.Errorf("with %s, message %d was mistaken", name, message)
			}
		}
		if in.Recognise(c.mark(31), false, 2) {
			t.Errorf("with %s, an old mark was believed after a new message", name)
		}
	}
}

func TestABatchIsKeptUntilItIsCountedAndItsMarksUntilTheyAreForgotten(t *testing.T) {
	r := newRig(t)
	in, _ := r.take()
	r.receive(in, 1, 1)
	r.receive(in, 2, 2)
	for _, step := range []struct {
		do   func(uint64)
		upTo uint64
		want string
	}{{in.Forget, 1, "marks/1 marks/2 requests/1 requests/2"}, {in.Counted, 2, "head marks/2"}, {in.Forget, 2, "head"}} {
		step.do(step.upTo)
		r.must(in.Tidy(t.Context(), false))
		if got := strings.NewReplacer("f/", "", "0", "").Replace(r.keys()); got != step.want {
			t.Errorf("%s are kept; want %s", got, step.want)
		}
	}
	if in.Recognise(Mark{2, 7}, true, 3) {
		t.Error("a forgotten mark was believed")
	}
	if in, _ = r.take(); in.Last() != 2 {
		t.Errorf("the last batch is %d", in.Last())
	}
}

func TestNotesHaveTheirDocumentedBytes(t *testing.T) {
	r := newRig(t)
	in, _ := r.take()
	in.SetFilters([]string{"#"})
	in.Counted(2)
	r.must(in.Save(t.Context(), &Batch{Number: 26, Marks: []Mark{{300, 7}}, Requests: []*monrov1.ObserveRequest{{Names: []string{"a"}}}}))
	for key, want := range map[string]string{"f/head": "01 02 01 0123", "f/marks/000000000000001a": "01 1a 01 ac02 07", "f/requests/000000000000001a": "01 01 03 0a0161"} {
		if got := hex.EncodeToString(r.book.Get(key)); got != strings.ReplaceAll(want, " ", "") {
			t.Errorf("%s is %s; want %s", key, got, want)
		}
	}
	r.book.Put("f/head", []byte{formatVersion + 1})
	if _, _, err := Take(t.Context(), r.options()); !errors.Is(err, codec.ErrNewerFormat) {
		t.Errorf("a newer format gave %v", err)
	}
}
