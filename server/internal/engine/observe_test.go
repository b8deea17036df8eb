package engine_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine"
	"github.com/monro/monro/server/internal/engine/record"
	"github.com/monro/monro/server/internal/fault"
)

type columns = monrov1.ObserveRequest

func ingestRig(t *testing.T) *rig {
	r := newRig(t, engine.Config{})
	r.create("a", meanSpec)
	r.create("b", meanSpec)
	r.create("pair", `{"mean": {"width": 2}}`)
	r.create("root", rootSpec)
	return r
}

// summary shows each estimator as count:means.
func (r *rig) summary() (parts []string) {
	for _, name := range []string{"a", "b", "pair"} {
		estimate, means := r.get(name), []float64{}
		for _, c := range estimate.GetComponents() {
			if c.Value != nil {
				means = append(means, c.GetValue())
			}
		}
		parts = append(parts, fmt.Sprint(estimate.GetCount(), means))
	}
	return parts
}

func TestColumns(t *testing.T) {
	nan, inf := math.NaN(), math.Inf(1)
	for name, test := range map[string]struct {
		req      *columns
		want     string
		refusals []string
	}{
		"one name takes all": {&columns{Names: []string{"pair"}, Values: []float64{1, 2, 3, 4}}, "0 [] | 0 [] | 2 [2 3]", nil},
		"several take one":   {&columns{Names: []string{"b", "pair", "a", "b"}, Values: []float64{1, 2, 3, 4, 5}}, "1 [4] | 2 [3] | 1 [2 3]", nil},
		"counts":             {&columns{Names: []string{"a", "nobody", "b"}, Counts: []uint32{2, 0, 1}, Values: []float64{1, 2, 3}}, "2 [1.5] | 1 [3] | 0 []", nil},
		"bad values": {
			&columns{Names: []string{"a", "b"}, Counts: []uint32{5, 2}, Values: []float64{1, nan, -inf, 1e200, 3, inf, 7}}, "2 [2] | 1 [7] | 0 []",
			[]string{"a 1+2 NOT_FINITE NaN is not a finite", "a 3+1 TOO_LARGE 1e+200 is too large", "b 5+1 NOT_FINITE +Inf is not"},
		},
		"unknown names": {
			&columns{Names: []string{"x", "a", "y//", "root"}, Values: []float64{1, 2, 3, 4}}, "1 [2] | 0 [] | 0 []",
			[]string{`x 0+1 NOT_FOUND no estimator is named "x"`, "y// 2+1 INVALID_NAME the name", "root 3+1 WRONG_KIND \"root\" is a root"},
		},
		"one unknown name takes what is left": {
			&columns{Names: []string{"x", "a"}, Values: []float64{1, 2, 3}}, "1 [3] | 0 [] | 0 []", []string{"x 0+1 NOT_FOUND"},
		},
		"stated widths": {
			&columns{Names: []string{"x", "y", "pair", "a"}, Widths: []uint32{2, 1, 1, 1}, Values: []float64{1, 2, 3, 4, 5}}, "1 [5] | 0 [] | 0 []",
			[]string{"x 0+1 NOT_FOUND", "y 1+1 NOT_FOUND", `pair 2+1 WRONG_WIDTH an observation of "pair" is 2 values, not 1`},
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := ingestRig(t)
			response := r.observe(test.req)
			if !slices.EqualFunc(response.GetRefusals(), test.refusals, func(got *monrov1.Refusal, want string) bool {
				reason := strings.TrimPrefix(got.GetReason().String(), monrov1.ErrorReasonPrefix)
				return strings.HasPrefix(fmt.Sprintf("%s %d+%d %s %s", got.GetName(), got.GetIndex(), got.GetCount(), reason, got.GetMessage()), want)
			}) {
				t.Errorf("the refusals are %v, want %q", response.GetRefusals(), test.refusals)
			}
			for _, when := range []string{"live", "replayed"} {
				if got := strings.Join(r.summary(), " | "); got != test.want {
					t.Errorf("%s: got %s, want %s", when, got, test.want)
				}
				r.crash()
			}
		})
	}
}

func TestAMalformedBatchChangesNothing(t *testing.T) {
	r := ingestRig(t)
	three, huge := []float64{1, 2, 3}, uint32(math.MaxUint32)
	for words, req := range map[string]*columns{
		"no names":                    {Values: three},
		"no values":                   {Names: []string{"a"}},
		"2 names but 1 counts":        {Names: []string{"a", "b"}, Counts: []uint32{3}, Values: three},
		"1 names but 2 widths":        {Names: []string{"a"}, Widths: []uint32{1, 1}, Values: three},
		"a width of 0":                {Names: []string{"a"}, Widths: []uint32{0}, Values: three},
		"call for 2":                  {Names: []string{"a", "b"}, Values: three},
		"call for 4":                  {Names: []string{"a", "x"}, Counts: []uint32{2, 2}, Values: three},
		"call for 0":                  {Names: []string{"a"}, Counts: []uint32{0}, Values: three},
		"call for 3689":               {Names: []string{"a", "b"}, Counts: []uint32{huge, huge}, Widths: []uint32{huge, huge}, Values: three},
		`observation of "pair" is 2`:  {Names: []string{"pair"}, Values: three},
		"3 observations but 2 times":  {Names: []string{"a"}, Values: three, Times: []int64{1, 2}},
		"values cannot be told apart": {Names: []string{"x", "a", "y"}, Values: []float64{1, 2, 3, 4, 5}},
	} {
		r.expectError(r.observeError(fromWriter("w", 1, req)), fault.MalformedBatch, words)
	}
	r.expectError(r.observeError(fromWriter("w", 0, batchFor("a", 1))), fault.InvalidRequest, "no sequence")
	r.expectError(r.observeError(fromWriter("", 1, batchFor("a", 1))), fault.InvalidRequest, "no writer")
	r.expectError(r.observeError(fromWriter(strings.Repeat("w", 129), 1, batchFor("a", 1))), fault.InvalidRequest, "129 bytes")
	r.observe(fromWriter("w", 1, batchFor("b", 1))) // not even the sequence was used up
	if got := strings.Join(r.summary(), " | "); got != "0 [] | 1 [1] | 0 []" {
		t.Fatal(got)
	}
}

func TestRefusalsAreBounded(t *testing.T) {
	r := ingestRig(t)
	req := &columns{}
	for i := range 3 * record.MaxRefusals {
		req.Names, req.Values = append(req.Names, fmt.Sprint(i, strings.Repeat("é", 200))), append(req.Values, 1)
	}
	refused, _ := errors.AsType[*fault.Error](r.observeError(req))
	r.expectError(refused, fault.InvalidName, "all 3000 observations were refused")
	if size := proto.Size(refused.GRPCStatus().Proto()); size > 4000 || len(refused.GRPCStatus().Details()) != 2 {
		t.Fatalf("the status has %d bytes and the details %v", size, refused.GRPCStatus().Details())
	}
	req.Names[0] = "a"
	response := r.observe(req)
	if list := response.GetRefusals(); response.GetRefused() != 3*record.MaxRefusals-1 || len(list) != record.MaxRefusals || list[record.MaxRefusals-1].GetIndex() != record.MaxRefusals {
		t.Fatalf("%d refused, %d listed", response.GetRefused(), len(list))
	}
}

func TestTimesAndArrivalsDriveAHalfLife(t *testing.T) {
	r := newRig(t, engine.Config{})
	start := time.Unix(1_700_000_000, 0)
	for _, name := range []string{"timed", "untimed"} {
		r.create(name, `{"tracker": {"halfLifeDuration": "1s"}}`)
	}
	timed := batchFor("timed", 0, math.NaN(), 8)
	timed.Times = []int64{start.UnixNano(), math.MaxInt64, start.Add(2 * time.Second).UnixNano()}
	r.observe(timed)
	r.observe(batchFor("untimed", 0))
	r.pass(2 * time.Second)
	r.observe(batchFor("untimed", 8))
	arrival := r.config.Now()
	r.pass(time.Hour)
	r.crash()
	for _, name := range []string{"timed", "untimed"} {
		if level := r.get(name).GetComponents()[0].GetValue(); math.Abs(level-6) > 1e-12 {
			t.Errorf("%s is at %v, want three quarters of 8", name, level)
		}
	}
	if got := r.get("timed").GetObservationTime().AsTime(); !got.Equal(start.Add(2 * time.Second)) {
		t.Errorf("the observation time is %v", got)
	}
	if got := r.get("untimed"); got.GetObservationTime() != nil || !got.GetUpdateTime().AsTime().Equal(arrival) {
		t.Errorf("got %v", got)
	}
}

func TestAllocationsDoNotGrowWithTheBatch(t *testing.T) {
	// The history allocates for its samples, within a budget of time that has a test of its own.
	e, err := engine.Open(t.Context(), engine.Config{Limits: engine.Limits{HistoryMemory: 1}})
	if err != nil {
		t.Fatal(err)
	}
	defer e.Close()
	r, req := around(t, e), &columns{Writer: "w", Values: ramp(1000)}
	for i := range req.Values {
		req.Names = append(req.Names, r.create(fmt.Sprint(i), `{"tracker": {"step": 0.1}}`).GetName())
	}
	// The slack is for the race detector, under which pools drop what they hold.
	if allocations := testing.AllocsPerRun(20, func() {
		req.Acknowledged, req.Sequence = req.Sequence, req.Sequence+1
		r.observe(req)
	}); allocations > 40 {
		t.Fatalf("%v allocations for 1000 observations", allocations)
	}
}
