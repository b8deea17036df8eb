package payload

import (
	"math/rand/v2"
	"testing"
	"time"
)

// timeOf gives a message's time in UTC, "bad" or "none".
func timeOf(m Message) string {
	switch {
	case m.BadTime && m.Time == 0:
		return "bad"
	case m.Time == 0:
		return "none"
	}
	return time.Unix(0, m.Time).UTC().Format(time.RFC3339Nano)
}

func checkTime(t *testing.T, d *Decoder, value string, arrival time.Time, want string) {
	t.Helper()
	m := d.Decode("t", []byte(`{"Time":`+value+`,"a":1}`), arrival)
	if got := timeOf(m); got != want || describe(m, "") != "mqtt/t/a=1" {
		t.Errorf("%s in %v gave %s and %s; want %s", value, d.zone, got, describe(m, ""), want)
	}
}

func TestFormsOfTime(t *testing.T) {
	d := mustDecoder(t, Rules{TimeFields: []string{"Time"}, TimeZone: "Europe/Berlin"})
	for want, values := range map[string][]string{
		"2026-01-05T09:00:00Z": {`"2026-01-05T09:00:00Z"`, `"2026-01-05t09:00:00z"`, `"2026-01-05T03:30:00-05:30"`, `"2026-01-05T11:00:00+0200"`, `"2026-01-05T11:00:00+02"`,
			`"2026-01-05T11:00:00\u002B02:00"`, `"2026-01-05T10:00:00"`, `"2026-01-05 10:00:00"`,
			"1767603600", `"1767603600"`, "1767603600000", "1767603600000000", "1767603600000000000", "1.7676036e9", "1.7676036E12"},
		"2026-01-05T09:00:00.123Z":       {`"2026-01-05T09:00:00.123Z"`, `"2026-01-05T10:00:00.123"`, "1767603600.123", "1767603600123"},
		"2026-01-05T09:00:00.123456789Z": {"1767603600123456789", "1767603600123.4567891"},
		"2025-07-05T08:00:00Z":           {`"2025-07-05T10:00:00"`},
		"2026-01-05T09:10:02Z":           {`"2026-01-05T09:10:02Z"`},
		"none":                           {"null", "nan"},
		"bad": {`"2026-01-05T09:10:03Z"`, `"9999-01-01T00:00:00Z"`, `"1970-01-01T00:00:14"`, `"2000-01-01T00:03:00"`, `"2025-03-30T02:30:00"`, `"2025-02-30T10:00:00"`,
			`"2026-01-05"`, `"2026-01-05T10:00:00 CET"`, `"2026-01-05T10:00:00+1"`, `"yesterday"`, `""`, "0", "274200", "-1767603600", "20260105100000", "1e30", "99999999999999999999",
			"true", `{"seconds":1767603600}`, "[1]"},
	} {
		for _, value := range values {
			checkTime(t, d, value, arrival, want)
		}
	}
}

func TestZones(t *testing.T) {
	local := time.Date(2026, time.January, 4, 10, 0, 0, 0, time.Local).UTC().Format(time.RFC3339)
	for zone, want := range map[string]string{
		"": "bad", "UTC": "2026-01-04T10:00:00Z", "+01:00": "2026-01-04T09:00:00Z", "-03:30": "2026-01-04T13:30:00Z", "Asia/Kathmandu": "2026-01-04T04:15:00Z", "Local": local,
	} {
		d := mustDecoder(t, Rules{TimeFields: []string{"Time"}, TimeZone: zone})
		checkTime(t, d, `"2026-01-04T10:00:00"`, arrival, want)
		checkTime(t, d, `"2026-01-04T10:00:00Z"`, arrival, "2026-01-04T10:00:00Z")
	}
}

// Each zone changes its clocks within a day of the instant given, and Lord Howe by half an hour.
func TestAWallClockIsFollowedThroughItsChanges(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for _, c := range [][2]string{
		{"Europe/Berlin", "2025-10-26"}, {"Europe/Berlin", "2025-03-30"}, {"America/New_York", "2025-11-02"}, {"Australia/Lord_Howe", "2025-04-06"}, {"Pacific/Auckland", "2025-09-28"},
	} {
		d := mustDecoder(t, Rules{TimeFields: []string{"Time"}, TimeZone: c[0]})
		day, err := time.Parse(time.DateOnly, c[1])
		if err != nil {
			t.Fatal(err)
		}
		for sent := day.AddDate(0, 0, -2); sent.Before(day.AddDate(0, 0, 2)); sent = sent.Add(7 * time.Minute) {
			delay := time.Duration(rng.IntN(20)-5) * time.Minute
			checkTime(t, d, `"`+sent.In(d.zone).Format(wallLayout)+`"`, sent.Add(delay), sent.Format(time.RFC3339))
		}
	}
}

func TestTheFirstTimeFieldPresentWins(t *testing.T) {
	d := mustDecoder(t, Rules{TimeFields: []string{"sent", "meta.at", "log/0"}, Exclude: []string{"**/meta/**"}})
	const first, second = "2026-01-05T09:00:01Z", "2026-01-05T09:00:02Z"
	for _, c := range [][3]string{
		{`{"a":1,"meta":{"at":1767603602,"b":2},"sent":1767603601}`, first, "/a=1"},
		{`{"sent":1767603601,"meta":{"at":1767603602},"a":1}`, first, "/a=1"},
		{`{"sent":null,"meta":{"at":1767603602},"a":1}`, second, "/a=1"},
		{`{"sent":"soon","meta":{"at":1767603602},"a":1}`, "bad", "/a=1"},
		{`{"meta.at":1767603602,"a":1}`, second, "/a=1"},
		{`{"log":[1767603602,5]}`, second, "/log/1=5"},
		{`{"a":{"sent":3},"sen":4,"sentry":5}`, "none", "/a/sent=3 /sen=4 /sentry=5"},
		{`{"sent":1767603601}`, "none", "unreadable"},
		{`7`, "none", "=7"},
	} {
		m := d.Decode("t", []byte(c[0]), arrival)
		if got := [3]string{c[0], timeOf(m), describe(m, "mqtt/t")}; got != c {
			t.Errorf("got %q; want %q", got, c)
		}
	}
}
