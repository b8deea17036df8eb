package influx

import (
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
