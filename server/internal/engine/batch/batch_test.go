package batch

import (
	"fmt"
	"strings"
	"testing"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/record"
)

type columns = monrov1.ObserveRequest

func TestLayOut(t *testing.T) {
	for name, test := range map[string]struct {
		batch  *columns
		widths []int
		values int
		// want is the spans, or some words of the error.
		want string
	}{
		"one name takes all":             {&columns{}, []int{2}, 6, "[{0 0 3 2}]"},
		"several take one each":          {&columns{}, []int{1, 3, 1}, 5, "[{0 0 1 1} {1 1 1 3} {2 4 1 1}]"},
		"counts":                         {&columns{Counts: []uint32{2, 0, 1}}, []int{2, 0, 1}, 5, "[{0 0 2 2} {2 4 0 0} {2 4 1 1}]"},
		"stated widths win":              {&columns{Widths: []uint32{2, 1}}, []int{1, 0}, 3, "[{0 0 1 2} {1 2 1 1}]"},
		"an unknown name takes the rest": {&columns{}, []int{0, 1}, 4, "[{0 0 1 3} {1 3 1 1}]"},
		"times count an unknown name's":  {&columns{Times: []int64{1, 2}}, []int{0}, 6, "[{0 0 2 3}]"},
		"two unknown names cannot share": {&columns{}, []int{0, 0}, 3, "cannot be told apart"},
		"half an observation":            {&columns{}, []int{2}, 3, "want a multiple"},
		"too few times":                  {&columns{Times: []int64{1}}, []int{1}, 2, "2 observations but 1 times"},
		"sizes that would overflow":      {&columns{Counts: []uint32{1 << 31}, Widths: []uint32{1 << 31}}, []int{1}, 1, "call for 4611686018427387904"},
	} {
		var spans []Span
		for i, width := range test.widths {
			test.batch.Names, spans = append(test.batch.Names, fmt.Sprint(i)), append(spans, Span{Width: width})
		}
		test.batch.Values = make([]float64, test.values)
		var got any = spans
		if err := LayOut(test.batch, spans); err != nil {
			got = err
		}
		if !strings.Contains(fmt.Sprint(got), test.want) {
			t.Errorf("%s: got %v, want %s", name, got, test.want)
		}
	}
}

func TestAPartHasTheIDOfTheWhole(t *testing.T) {
	whole, err := Part{ObserveRequest: &columns{Names: []string{"a", "b"}, Values: []float64{1, 2}, Writer: "w", Sequence: 3}}.ID()
	some := &columns{Names: []string{"a"}, Values: []float64{1}, Writer: "w", Sequence: 3}
	part, _ := Part{ObserveRequest: some, Hash: &whole.Hash}.ID()
	if other, _ := (Part{ObserveRequest: some}).ID(); err != nil || part != whole || other == whole {
		t.Errorf("the whole is %v, its part %v, and another batch %v: %v", whole, part, other, err)
	}
}

func TestAnAnswerListsTheFirstRefusalsOfAllParts(t *testing.T) {
	whole := &monrov1.ObserveResponse{Duplicate: true}
	for odd := range uint32(2) {
		receipt, part := &record.Receipt{Accepted: 1}, &monrov1.ObserveResponse{Duplicate: odd == 1}
		for i := range uint32(record.MaxRefusals) {
			receipt.Refused, receipt.Refusals = i+1, append(receipt.Refusals, record.Refusal{Index: 2*i + odd})
		}
		AddReceipt(part, receipt)
		AddAnswer(whole, part)
	}
	listed := whole.GetRefusals()
	if whole.GetAccepted() != 2 || whole.GetRefused() != 2*record.MaxRefusals || whole.GetDuplicate() || len(listed) != record.MaxRefusals || listed[len(listed)-1].GetIndex() != record.MaxRefusals-1 {
		t.Errorf("%d accepted, %d refused and %d listed", whole.GetAccepted(), whole.GetRefused(), len(listed))
	}
}
