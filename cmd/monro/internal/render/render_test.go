package render

import (
	"testing"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

func TestUsersTextStaysText(t *testing.T) {
	for _, c := range []struct{ got, want string }{
		{Text("\x1b[2Jrød\u202e\xff"), `\x1b[2Jrød\u202e\xff`},
		{Word("lab/temp"), "lab/temp"},
		{Word("it's $(x)"), `'it'\''s $(x)'`},
	} {
		if c.got != c.want {
			t.Errorf("got %s; want %s", c.got, c.want)
		}
	}
}

func TestIntervalsShowEnoughDigitsToDiffer(t *testing.T) {
	for want, c := range map[string]*monrov1.Component{
		"-":                            {},
		"[-inf, 2]":                    {Upper: new(2.0)},
		"[0.333333, 0.666667]":         {Lower: new(1.0 / 3), Upper: new(2.0 / 3)},
		"[1000000.0001, 1000000.0003]": {Lower: new(1e6 + 1e-4), Upper: new(1e6 + 3e-4)},
	} {
		if got := interval(c); got != want {
			t.Errorf("got %s; want %s", got, want)
		}
	}
}

func TestAFigureThatCountsIsExact(t *testing.T) {
	for x, want := range map[float64]string{0: "0", 1234567: "1,234,567", 1.0 / 3: "0.333333", -2: "-2", 1e300: "1e+300"} {
		if got := figure(x); got != want {
			t.Errorf("got %s; want %s", got, want)
		}
	}
}

func TestTablesLineUpWideCharacters(t *testing.T) {
	table := Table{Right: []int{1}}
	table.Add("温度", Count(1234567))
	table.Add("a", Count(1))
	if got, want := table.String(), "温度  1,234,567\na             1\n"; got != want {
		t.Errorf("got:\n%swant:\n%s", got, want)
	}
}
