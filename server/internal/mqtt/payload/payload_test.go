package payload

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

func mustDecoder(t testing.TB, rules Rules) *Decoder {
	t.Helper()
	d, err := NewDecoder(rules)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

// describe gives the readings as "name=value", without the start that their names share, or the reason why there are none.
func describe(m Message, start string) string {
	var words []string
	if m.Outcome != Decoded {
		words = append(words, m.Outcome.String())
	}
	for _, r := range m.Readings {
		words = append(words, fmt.Sprintf("%s=%v", strings.TrimPrefix(r.Name, start), r.Value))
	}
	if m.BadNames > 0 {
		words = append(words, fmt.Sprintf("(%d bad)", m.BadNames))
	}
	return strings.Join(words, " ")
}

// checkDecode decodes twice, since the second time the names come from the cache.
func checkDecode(t *testing.T, d *Decoder, topic, payload, want string) {
	t.Helper()
	for range 2 {
		if got := describe(d.Decode(topic, []byte(payload), arrival), Prefix+topic); got != want {
			t.Errorf("%.80q on %.80q gave %.200q; want %.200q", payload, topic, got, want)
			return
		}
	}
}

func TestBarePayloads(t *testing.T) {
	d := mustDecoder(t, Rules{})
	for want, payloads := range map[string][]string{
		"=21.5":    {"21.5", " 21.50\r\n", "21.5\x00", "+21.5", "021.5", "2.15E1"},
		"=-0.5":    {"-0.5", "-.5", "-5e-1"},
		"=1":       {"1", "1.", "ON", "on", "On\n", "true", "True"},
		"=0":       {"0", "OFF", "off\x00", "false", "FALSE"},
		"excluded": {"online", "Offline"},
		"unreadable": {"", " ", "nan", "NaN", "-inf", "Infinity", "null", "1e999", "0x10", "0x1p4", "1_000", "21,5", "21.5 °C", "1 2", "2\x001",
			"-", ".", "e", "1e", "1.2.3", "2026-01-05", `"21.5"`, "TOGGLE", "ONE", "fal\u017fe", "\xff\xd8\xff"},
	} {
		for _, payload := range payloads {
			checkDecode(t, d, "attic/sensor/heat/state", payload, want)
		}
	}
}

func TestStringsCountIfAskedAndWordsAreStates(t *testing.T) {
	var got []string
	for _, r := range mustDecoder(t, Rules{Strings: true}).Decode("t", []byte("\ufeff"+`{"a":"ON","b":"2.5","c":"2 W","d":false,"e":1}`), arrival).Readings {
		got = append(got, fmt.Sprint(r))
	}
	if want := "{mqtt/t/a 1 true} {mqtt/t/b 2.5 false} {mqtt/t/d 0 true} {mqtt/t/e 1 false}"; strings.Join(got, " ") != want {
		t.Errorf("got %s; want %s", got, want)
	}
}

func TestJSONPayloads(t *testing.T) {
	d := mustDecoder(t, Rules{})
	for _, c := range [][2]string{
		{`{"a":1,"b":{"c":-2.5e1,"d":true},"e":false}`, "/a=1 /b/c=-25 /b/d=1 /e=0"},
		{" {\n\t\"a\" : [ 1 , \"x\" , [ 2 ] , { \"b\" : 3 } ] }\r\n\x00", "/a/0=1 /a/2/0=2 /a/3/b=3"},
		{`[4,null,5]`, "/0=4 /2=5"},
		{`{"a":"7","b":"ON","c":"\"},\\","d":1}`, "/d=1"},
		{`{"a":nan,"b":NaN,"c":null,"d":-inf,"e":-Infinity,"f":ovf,"g":1e999,"h":2}`, "/h=2"},
		{`{"a":1,"b":2,"a":3}`, "/a=3 /b=2"},
		{`{"a":1,"\u0061":2,"":{"a":3}}`, "/a=3"},
		{`{"a":[1],"a":{"0":2,"b":3}}`, "/a/0=2 /a/b=3"},
		{`{"":1,"a":{"":2}}`, "=1 /a=2"},
		{`{"km/h":1,"km\/h":2,"km":{"h":3},"km%2Fh":4}`, "/km%2Fh=2 /km/h=3 /km%252Fh=4"},
		{`{".":1,"..":2,"*":3,"**":4,"a.b":5,"a*":6}`, "/%2E=1 /%2E%2E=2 /%2A=3 /%2A%2A=4 /a.b=5 /a*=6"},
		{`{"a\n":1,"\u0085":2,"°C":3,"\ud83c\udf21":4,"` + "\xff\x7f" + `":5,"\q":6}`, `/a%0A=1 /%C2%85=2 /°C=3 /🌡=4 /%FF%7F=5 /\q=6`},
	} {
		checkDecode(t, d, "t", c[0], c[1])
	}
	for _, payload := range []string{`{}`, `[]`, `{"a":"b"}`, `{"a":null}`, `{"a":1,}`, `[1,]`, `[,1]`, `{"a":1]`, `[1}`, `{"a" 1}`, `{a:1}`, `{"a":1 "b":2}`,
		`{"a":21,5}`, `{"a":1,"b":0x10}`, `{"a":1,"b":1.2.3}`, `{"a":1,"b":}`, `{"a":1}{"a":2}`, `{"a":1} ok`} {
		checkDecode(t, d, "t", payload, "unreadable")
	}
}

func TestTruncatedJSONGivesNothing(t *testing.T) {
	const payload = `{"a":21.5,"skipped":{"b":["]}\"",12]},"c":[10,200],"d":"x","e":1234}`
	d := mustDecoder(t, Rules{Exclude: []string{"t/skipped/**"}})
	checkDecode(t, d, "t", payload, "/a=21.5 /c/0=10 /c/1=200 /e=1234")
	for end := range len(payload) {
		checkDecode(t, d, "t", payload[:end], "unreadable")
	}
}

func TestTopicsBecomeNames(t *testing.T) {
	d := mustDecoder(t, Rules{})
	for topic, want := range map[string]string{
		"/home//attic/":  "mqtt/home/attic=1",
		"Living room/°C": "mqtt/Living room/°C=1",
		"./../*/**/50%":  "mqtt/%2E/%2E%2E/%2A/%2A%2A/50%25=1",
		"a\tb/\xc3":      "mqtt/a%09b/%C3=1",
		"mqtt":           "mqtt/mqtt=1",
		"/":              "unnamed (1 bad)",
	} {
		if got := describe(d.Decode(topic, []byte("1"), arrival), ""); got != want {
			t.Errorf("%q gave %q; want %q", topic, got, want)
		}
	}
}

func TestLongNames(t *testing.T) {
	d := mustDecoder(t, Rules{Exclude: []string{"**/x*"}})
	room := monrov1.MaxNameBytes - len(Prefix+"t/")
	longest := strings.Repeat("k", room)
	checkDecode(t, d, "t", fmt.Sprintf(`{"%s":1,"%[1]sk":2,"x%[1]s":3}`, longest), "/"+longest+"=1 (1 bad)")
	checkDecode(t, d, "t", fmt.Sprintf(`{"%s":1,"a":2}`, strings.Repeat("/", room/2)), "/a=2 (1 bad)")
	checkDecode(t, d, strings.Repeat("t/", 30_000), `{"a":1,"b":[2]}`, "unnamed (2 bad)")
}

func TestDepthAndFieldsAreLimited(t *testing.T) {
	nest := func(depth int) string { return strings.Repeat("[", depth) + "1" + strings.Repeat("]", depth) }
	list := func(length int) string { return "[" + strings.Repeat(`"",`, length-1) + "1]" }
	d := mustDecoder(t, Rules{Exclude: []string{"**/bulk/**"}})
	checkDecode(t, d, "t", nest(MaxDepth), strings.Repeat("/0", MaxDepth)+"=1")
	checkDecode(t, d, "t", nest(MaxDepth+1), "too_deep")
	checkDecode(t, d, "t", strings.Repeat(`{"":`, MaxBytes/4), "too_deep")
	checkDecode(t, d, "t", list(MaxFields), fmt.Sprintf("/%d=1", MaxFields-1))
	checkDecode(t, d, "t", list(MaxFields+1), "too_many_fields")
	checkDecode(t, d, "t", `{"a":1,"b":`+list(MaxFields)+"}", "too_many_fields")
	// The cure that the outcomes give.
	for _, bulk := range []string{nest(10_000), list(10_000)} {
		checkDecode(t, d, "t", `{"bulk":`+bulk+`,"a":1}`, "/a=1")
		checkDecode(t, d, "bulk", bulk, "excluded")
	}
}

func TestTheCacheIsBoundedAndItsNamesLast(t *testing.T) {
	d := mustDecoder(t, Rules{NoDefaultExcludes: true})
	first := d.Decode("first", []byte("1"), arrival).Readings[0].Name
	long := strings.Repeat("x", 200)
	for i := range cacheBytes / len(long) {
		checkDecode(t, d, fmt.Sprint(long, i), `{"a":1,"a":2}`, "/a=2")
	}
	d.names.trim()
	held := 0
	for name := range d.names.known {
		held += entryBytes + len(name)
	}
	if held > cacheBytes || held < cacheBytes/2 || first != "mqtt/first" {
		t.Errorf("the cache holds %d bytes of %d, and the first name is now %q", held, cacheBytes, first)
	}
}

func TestASteadyStreamAllocatesNothing(t *testing.T) {
	for _, stream := range steadyStreams {
		d, payload := mustDecoder(t, stream.rules), []byte(stream.payload)
		if n := testing.AllocsPerRun(10, func() { d.Decode("tele/a-room-with-a-name-longer-than-a-stack-buffer/SENSOR", payload, arrival) }); n > 0 {
			t.Errorf("%s: %v allocations", stream.name, n)
		}
	}
}

func TestEachOutcomeHasAWordAndAMeaning(t *testing.T) {
	var words []string
	for o := range Outcome(Outcomes) {
		words = append(words, o.String())
		if !regexp.MustCompile(`^[A-Z][^.]+\.$`).MatchString(o.Meaning()) {
			t.Errorf("%v means %q; want one sentence", o, o.Meaning())
		}
	}
	if got, want := strings.Join(words, " "), "decoded excluded unreadable too_deep too_many_fields unnamed"; got != want {
		t.Errorf("the words are %q; want %q", got, want)
	}
}

func TestBadRulesAreRefusedWithACure(t *testing.T) {
	for want, rules := range map[string]Rules{
		`the include pattern "" is empty; want one such as`:                       {Include: []string{""}},
		`the exclude pattern "mqtt/" is empty`:                                    {Exclude: []string{"a", "mqtt/"}},
		`"a/#/b" has "#" before its end; want "**"`:                               {Include: []string{"a/#/b"}},
		`has the segment "b**"; want "**" alone`:                                  {Include: []string{"a/b**"}},
		`has the segment "..", which no name has; want it percent-encoded, as "%`: {Exclude: []string{"a/.."}},
		`as "a%09"`:                        {Exclude: []string{"a\t"}},
		`at most 255 bytes and 60`:         {Exclude: []string{strings.Repeat("a/", maxPatternSegments+1)}},
		`the time field "" is not a path`:  {TimeFields: []string{""}},
		`"*/Time" is not a path`:           {TimeFields: []string{"*/Time"}},
		`"Mars/Olympus" is unknown; want`:  {TimeFields: []string{"Time"}, TimeZone: "Mars/Olympus"},
		`"+25:00" is unknown`:              {TimeFields: []string{"Time"}, TimeZone: "+25:00"},
		`"UTC" has no time to apply to; n`: {TimeZone: "UTC"},
	} {
		if _, err := NewDecoder(rules); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v gave %v; want %s", rules, err, want)
		}
	}
}
