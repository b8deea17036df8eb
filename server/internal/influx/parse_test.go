package influx

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode"
	"unicode/utf8"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// FuzzParse demands valid names, and that nothing before a good line can hide it.
func FuzzParse(f *testing.F) {
	for _, seed := range []string{"m,b=/,a=% f=1,s=\"x\" 5", "m s=\"open", "* .=t\n\\", "m,\xff=\x7f f=1i", "m s=\"a\nb\",f=1"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		p := parser{now: time.Now(), report: &Report{}, charge: func(int64) error { return nil }}
		if err := p.parse([]byte(text + "\ngood last=1\n")); err != nil {
			return // the body was refused whole
		}
		if s := p.byName["good/last"]; s == nil || len(s.untimed) == 0 {
			t.Error("the good line was lost")
		}
		for _, s := range p.series {
			if len(s.name) > monrov1.MaxNameBytes || !utf8.ValidString(s.name) || strings.ContainsFunc(s.name, unicode.IsControl) {
				t.Errorf("%q is no name", s.name)
			}
			for _, reserved := range []string{"//", "/./", "/../", "/*/", "/**/"} {
				if strings.Contains("/"+s.name+"/", reserved) {
					t.Errorf("%q has the segment %q", s.name, reserved)
				}
			}
		}
	})
}

// FuzzLinesAreReadAsIfAlone holds the shared decoder to one for each line, which an empty line between them brings about.
func FuzzLinesAreReadAsIfAlone(f *testing.F) {
	for _, seed := range []string{"a f=1 5\nb f=2\nc f= 1\nd,t=1 f=3 4 \n#e f=1\ne f=1 1 1\nf f=1", "a\nb f=1\n\ta f=1\na f=1\r\na f=2\\\nb f=3"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		read := func(body string) (points []string) {
			p := parser{trustTimes: true, report: &Report{}, charge: func(int64) error { return nil }}
			err := p.parse([]byte(strings.ReplaceAll(body, `"`, "")))
			for _, s := range p.series {
				for _, point := range slices.Concat(s.timed, s.untimed) {
					points = append(points, fmt.Sprint(s.name, point.value, point.time))
				}
			}
			return append(points, fmt.Sprint(err, p.report.Refused))
		}
		if got, want := read(text), read(strings.ReplaceAll(text, "\n", "\n\n")); !slices.Equal(got, want) {
			t.Errorf("got %q; want %q", got, want)
		}
	})
}
