package payload

import (
	"fmt"
	"testing"
	"time"
)

var arrival = time.Date(2026, time.January, 5, 9, 0, 2, 0, time.UTC)

const tasmotaSensor = `{"Time":"2026-01-05T10:00:00","AM2301":{"Temperature":21.4,"Humidity":48.2,"DewPoint":10.0},"TempUnit":"C"}`

var steadyStreams = []struct {
	name, payload string
	rules         Rules
}{
	{"bare", "21.4", Rules{}},
	{"tasmota", tasmotaSensor, Rules{}},
	{"tasmota with its time", tasmotaSensor, Rules{TimeFields: []string{"Time"}, TimeZone: "Europe/Berlin"}},
	{"zigbee2mqtt with its time", `{"battery":97,"contact":true,"last_seen":1767603600123,"voltage":null}`, Rules{TimeFields: []string{"last_seen"}}},
}

func BenchmarkDecode(b *testing.B) {
	for _, stream := range steadyStreams {
		b.Run(stream.name, func(b *testing.B) { decodeInTurn(b, stream.rules, 100, stream.payload) })
	}
	b.Run("more names than the cache holds", func(b *testing.B) { decodeInTurn(b, Rules{}, 500_000, tasmotaSensor) })
}

func decodeInTurn(b *testing.B, rules Rules, devices int, text string) {
	d, payload := mustDecoder(b, rules), []byte(text)
	topics := make([]string, devices)
	for i := range topics {
		topics[i] = fmt.Sprintf("tele/room-%d/SENSOR", i)
	}
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		if m := d.Decode(topics[i%devices], payload, arrival); m.Outcome != Decoded || m.BadTime {
			b.Fatalf("got %+v", m)
		}
	}
}
