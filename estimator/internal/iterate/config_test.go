package iterate_test

import (
	"math"
	"slices"
	"testing"

	"github.com/monro/monro/estimator/internal/iterate"
	"github.com/monro/monro/estimator/internal/truth"
	"github.com/monro/monro/estimator/sa"
)

func TestSchedule(t *testing.T) {
	truth.Near(t, "a falling step", sa.Schedule{Gain: 6, Offset: 5, Power: 0.5}.At(4), 2, 0)
	truth.Near(t, "a constant step", sa.Schedule{Gain: 0.1}.At(1000), 0.1, 0)
}

func TestWarnings(t *testing.T) {
	for _, tc := range []struct {
		power float64
		mode  sa.Mode
		want  int
	}{{0, sa.All, 0}, {0.7, sa.All, 0}, {1, sa.None, 0}, {1, sa.All, 1}, {1.5, sa.None, 1}} {
		config := sa.Config{Schedule: sa.Schedule{Gain: 1, Power: tc.power}, Averaging: sa.Averaging{Mode: tc.mode}}
		if got := config.Warnings(); len(got) != tc.want {
			t.Errorf("%+v gives %v; want %d warnings", tc, got, tc.want)
		}
	}
}

func TestScheduleErrors(t *testing.T) {
	for want, schedule := range map[string]sa.Schedule{
		"schedule.gain is 0; want a number above 0, such as 1 over the slope of the response": {},
		"schedule.offset is NaN; want 0 or more":                                              {Gain: 1, Offset: math.NaN()},
		"schedule.power is -1; want a number from 0 to 4, such as 0.7":                        {Gain: 1, Power: -1},
	} {
		_, err := iterate.NewRecursion(sa.Config{Schedule: schedule}, []float64{0}, iterate.Box{})
		truth.Refused(t, err, want)
	}
}

func TestAveragingErrors(t *testing.T) {
	for want, averaging := range map[string]sa.Averaging{
		"averaging.mode is 9; want all, suffix, exponential or none":           {Mode: 9},
		"averaging.share is 0.5; want no share unless the mode is suffix":      {Share: 0.5},
		"averaging.share is 0.1; want a value from 0.25 to 1":                  {Mode: sa.Suffix, Share: 0.1},
		"averaging.memory is 5; want no memory unless the mode is exponential": {Memory: 5},
		"averaging.memory is 0; want the length of the window, such as 200":    {Mode: sa.Exponential},
	} {
		_, err := iterate.NewAverage(1, averaging)
		truth.Refused(t, err, want)
	}
}

func TestParameterErrors(t *testing.T) {
	for want, parameters := range map[string][]sa.Parameter{
		`parameters is not set; want at least one, with a name`:                      nil,
		`parameters is 129 long; want at most 128`:                                   make([]sa.Parameter, 129),
		`parameters[0].name is "a\n"; want 1 to 64 bytes without control characters`: {{Name: "a\n"}},
		`parameters[1].name is "a"; want a name that no other parameter has`:         {{Name: "a"}, {Name: "a"}},
		`parameters[0].min is -Inf; want a finite number of size at most 1e150`:      {{Name: "a", Min: new(math.Inf(-1))}},
		`parameters[0].max is 1; want more than min, which is 1`:                     {{Name: "a", Min: new(1.0), Max: new(1.0)}},
		`parameters[0].start is 0; want a value within the bounds, 1 to +Inf`:        {{Name: "a", Min: new(1.0), Start: new(0.0)}},
	} {
		_, err := iterate.NewSpace(parameters)
		truth.Refused(t, err, want)
	}
}

func TestDefaultStart(t *testing.T) {
	space := truth.Must(iterate.NewSpace([]sa.Parameter{
		{Name: "free"},
		{Name: "boxed", Min: new(2.0), Max: new(8.0)},
		{Name: "above", Min: new(3.0)},
		{Name: "below", Max: new(-4.0)},
		{Name: "slack", Max: new(4.0)},
	}))
	if want := []float64{0, 5, 3, -4, 0}; !slices.Equal(space.Start, want) {
		t.Errorf("the starts are %v; want %v", space.Start, want)
	}
}
