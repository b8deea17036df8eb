package pattern

import "testing"

func TestTheMostSpecificPatternWins(t *testing.T) {
	var tree Tree[string]
	for _, pattern := range []string{"cpu/**", "cpu/*/load", "cpu/a/**", "*/a/load", "*", "disk/a"} {
		tree.Put(pattern, &pattern)
	}
	for name, want := range map[string]string{
		"cpu/a/load": "cpu/a/**", "cpu/b/load": "cpu/*/load", "cpu/b/load/x": "cpu/**", "cpu/a": "cpu/**",
		"cpu": "*", "disk/a/load": "*/a/load", "disk/a": "disk/a", "disk/b": "none",
	} {
		got := "none"
		if match := tree.Match(name); match != nil {
			got = *match
		}
		if got != want {
			t.Errorf("%s matches %s; want %s", name, got, want)
		}
	}
}

func TestAWildcardIsAWholeSegment(t *testing.T) {
	for text, valid := range map[string]bool{"a": true, "*/a/**": true, "**": true, "": false, "a/**/b": false, "host=*": false, "a//*": false} {
		if err := Check(text); (err == nil) != valid {
			t.Errorf("%q gave %v", text, err)
		}
	}
}
