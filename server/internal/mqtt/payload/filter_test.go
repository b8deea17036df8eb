package payload

import (
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"
)

func TestPatternsChooseNames(t *testing.T) {
	for _, c := range []struct {
		include, exclude, name string
		counts                 bool
	}{
		{"a/b", "", "a/b", true},
		{"mqtt/a/b", "", "a/b", true},
		{"mqtt/mqtt/a", "", "mqtt/a", true},
		{"/a//b", "", "a/b", true},
		{"a/b", "", "a/b/c", false},
		{"a/B", "", "a/b", false},
		{"a/*", "", "a/b/c", false},
		{"a/+/c", "", "a/b/c", true},
		{"a/**", "", "a", false},
		{"a/#", "", "a", true},
		{"**/c", "", "c", true},
		{"a/**/c", "", "a/b/b/c", true},
		{"**/DS18B20-*/*", "", "tele/x/SENSOR/DS18B20-2/Temperature", true},
		{"a/50%25", "", "a/50%", true},
		{"x a/**", "", "a/b", true},
		{"", "**/linkquality", "zigbee2mqtt/lamp/linkquality", false},
		{"a/b", "a/*", "a/b", false},

		{"**", "", "zigbee2mqtt/bridge/health/mqtt/queued", false},
		{"zigbee2mqtt/**", "", "zigbee2mqtt/bridge/health/mqtt/queued", false},
		{"zigbee2mqtt/b*/**", "", "zigbee2mqtt/bridge/health/mqtt/queued", false},
		{"zigbee2mqtt/bridge/**", "", "zigbee2mqtt/bridge/health/mqtt/queued", true},
		{"zigbee2mqtt/bridge/**", "**/queued", "zigbee2mqtt/bridge/health/mqtt/queued", false},
		{"zigbee2mqtt/** zigbee2mqtt/bridge/info/**", "", "zigbee2mqtt/bridge/health/mqtt/queued", false},
		{"**/brightness", "", "zigbee2mqtt/lamp/set/brightness", false},
		{"**/update/**", "", "zigbee2mqtt/lamp/update/progress", true},
		{"tele/attic/**", "", "tele/attic/STATE/Heap", false},
		{"tele/*/STATE/**", "", "tele/attic/STATE/Heap", true},
		{"**/Heap", "", "tele/attic/STATE/Heap", true},
		{"**/Heap", "", "stat/attic/STATUS11/StatusSTS/Heap", false},
		{"stat/+/STATUS10/#", "", "stat/attic/STATUS10/StatusSNS/AM2301/Humidity", true},
		{"$SYS/#", "", "$SYS/broker/uptime", true},
	} {
		d := mustDecoder(t, Rules{Include: strings.Fields(c.include), Exclude: strings.Fields(c.exclude)})
		// A name is judged alike wherever its topic ends and its path begins.
		topic, payload := c.name, "1"
		for {
			if m := d.Decode(topic, []byte(payload), arrival); (m.Outcome == Decoded) != c.counts || !c.counts && m.Outcome != Excluded {
				t.Errorf("%+v: %s on %s is %v", c, payload, topic, m.Outcome)
			}
			cut := strings.LastIndex(topic, "/")
			if cut < 0 {
				break
			}
			topic, payload = topic[:cut], `{"`+topic[cut+1:]+`":`+payload+"}"
		}
	}
}

func randomPath(rng *rand.Rand, segments ...string) []string {
	path := make([]string, 1+rng.IntN(4))
	for i := range path {
		path[i] = segments[rng.IntN(len(segments))]
	}
	return path
}

func TestPatternsAgreeWithRegularExpressions(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 1000 {
		written := randomPath(rng, "a", "b", "*", "**", "a*", "*a", "a*a", "*a*b*")
		expression := ""
		for i, segment := range written {
			switch {
			case segment != "**":
				expression += "/" + strings.ReplaceAll(segment, "*", "[^/]*")
			case i == len(written)-1:
				expression += "(/[^/]+)+"
			default:
				expression += "(/[^/]+)*"
			}
		}
		truth := regexp.MustCompile("^" + expression + "$")
		p, err := parsePattern(strings.Join(written, "/"))
		if err != nil {
			t.Fatal(err)
		}
		for range 20 {
			name := randomPath(rng, "a", "b", "aa", "ab", "ba", "bab")
			want := truth.MatchString("/" + strings.Join(name, "/"))
			if p.match(name).itself != want {
				t.Fatalf("%q on %q: want %v", written, name, want)
			}
			for end := range name {
				if above := p.match(name[:end]); want && !above.someBelow || !want && above.allBelow {
					t.Fatalf("%q on %q is %+v, yet on %q it is %v", written, name[:end], above, name, want)
				}
			}
		}
	}
}

// A matcher that went back would never finish this.
func TestPatternsDoNotBlowUp(t *testing.T) {
	d := mustDecoder(t, Rules{Include: []string{strings.Repeat("**/a/", maxPatternSegments/2-1) + "b/**", strings.Repeat("*a", 100) + "*b"}})
	checkDecode(t, d, strings.Repeat("a/", 120), "1", "excluded")
	checkDecode(t, d, strings.Repeat("a", 240), "1", "excluded")
}
