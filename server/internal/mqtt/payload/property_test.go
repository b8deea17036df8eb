package payload

import (
	"bytes"
	"encoding/json"
	"maps"
	"math"
	"math/rand/v2"
	"net/url"
	"strconv"
	"strings"
	"testing"

	"github.com/monro/monro/server/internal/naming"
)

func randomText(rng *rand.Rand) string {
	return strings.Join(randomPath(rng, "a", "b", "0", ".", "*", "/", "%", `"`, `\`, "}", ",", " ", "\n", "\x00", "<", "é", "\u0085", "\u2028", "🌡"), "")
}

func randomValue(rng *rand.Rand, depth int) any {
	switch kind := rng.IntN(7); {
	case depth == 0 || kind == 0 && depth < 4:
		object := map[string]any{}
		for range rng.IntN(6) {
			object[randomText(rng)] = randomValue(rng, depth+1)
		}
		return object
	case kind == 1 && depth < 4:
		array := make([]any, rng.IntN(5))
		for i := range array {
			array[i] = randomValue(rng, depth+1)
		}
		return array
	case kind == 2:
		return randomText(rng)
	case kind == 3:
		return []any{nil, true, false}[rng.IntN(3)]
	}
	return rng.NormFloat64() * math.Pow10(rng.IntN(60)-30)
}

// keyFence parts the keys of a path. No random text has it.
const keyFence = "|"

// flatten finds the numbers and booleans in what encoding/json read.
func flatten(into map[string]float64, path string, value any) {
	switch value := value.(type) {
	case float64:
		into[path] = value
	case bool:
		into[path] = map[bool]float64{true: 1}[value]
	case []any:
		for i, element := range value {
			flatten(into, path+keyFence+strconv.Itoa(i), element)
		}
	case map[string]any:
		for key, member := range value {
			flatten(into, path+keyFence+key, member)
		}
	}
}

func TestReadingsAgreeWithEncodingJSON(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	d := mustDecoder(t, Rules{NoDefaultExcludes: true})
	for round := range 2000 {
		payload, err := json.Marshal(randomValue(rng, 0))
		if round%2 == 0 {
			payload, err = json.MarshalIndent(json.RawMessage(payload), " ", "\t")
		}
		var document any
		if err != nil || json.Unmarshal(payload, &document) != nil {
			t.Fatalf("%s: %v", payload, err)
		}
		want, got := map[string]float64{}, map[string]float64{}
		flatten(want, "mqtt"+keyFence+"t", document)
		m := d.Decode("t", payload, arrival)
		checkInvariants(t, m)
		for _, r := range m.Readings {
			path, err := url.PathUnescape(strings.ReplaceAll(r.Name, "/", keyFence))
			if err != nil {
				t.Fatal(err)
			}
			got[path] = r.Value
		}
		if !maps.Equal(got, want) {
			t.Fatalf("%s gave %v; want %v", payload, got, want)
		}
		checkDecode(t, d, "t", string(payload[:rng.IntN(len(payload))]), "unreadable")
	}
}

func checkInvariants(t *testing.T, m Message) {
	t.Helper()
	if (m.Outcome == Decoded) != (len(m.Readings) > 0) || len(m.Readings) > MaxFields {
		t.Fatalf("%v with %d readings", m.Outcome, len(m.Readings))
	}
	if m.Time != 0 && (m.BadTime || m.Time < earliest.UnixNano() || m.Time > arrival.Add(maxAhead).UnixNano()) {
		t.Fatalf("the time is %d, and BadTime %v", m.Time, m.BadTime)
	}
	seen := map[string]bool{}
	for _, r := range m.Readings {
		if err := naming.Check(r.Name); err != nil || !strings.HasPrefix(r.Name, Prefix) || seen[r.Name] || math.IsNaN(r.Value) || math.IsInf(r.Value, 0) {
			t.Fatalf("%+v among %+v: %v", r, m.Readings, err)
		}
		seen[r.Name] = true
	}
}

func FuzzDecode(f *testing.F) {
	for _, c := range measurements {
		f.Add(c[0], []byte(c[1]), "**/Wifi/**")
	}
	f.Add("/./*/\xff", []byte(`{"":[nan,1e999,{"\ud800/":-0}],"Time":"2025-10-26 02:30:00.5+0100"}`), "+/a*b/#")
	f.Fuzz(func(t *testing.T, topic string, payload []byte, exclude string) {
		rules := Rules{Exclude: []string{exclude}, TimeFields: []string{"Time", "params.ts"}, TimeZone: "+01:00"}
		d, err := NewDecoder(rules)
		if err != nil {
			return
		}
		sent := bytes.Clone(payload)
		m := d.Decode(topic, payload, arrival)
		checkInvariants(t, m)
		first := describe(m, "")
		if again := describe(d.Decode(topic, payload, arrival), ""); again != first || !bytes.Equal(payload, sent) {
			t.Fatalf("%q gave %s, and then as %q gave %s", sent, first, payload, again)
		}
	})
}
