package observations

import (
	"bytes"
	"compress/gzip"
	"encoding/csv"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/monro/monro/cmd/monro/internal/tabular/cellparse"
	"github.com/monro/monro/internal/testing/datasets"
)

// A saving is one way to save a table. What is left zero is as in plain CSV.
type saving struct {
	name string
	// separator is between cells, and json writes objects instead.
	separator string
	json      bool
	heading   func(string) string
	number    func(string) string
	time      func(time.Time) string
	text      func(string) string
	// form is what the user says in any case, and settled what the user adds if the file is refused as ambiguous.
	form, settled Form
}

func replacing(pairs ...string) func(string) string { return strings.NewReplacer(pairs...).Replace }

func prefixing(top string) func(string) string {
	return func(text string) string { return top + text }
}

func encodedIn(e encoding.Encoding) func(string) string {
	return func(text string) string {
		encoded, _ := e.NewEncoder().String("Büro, °C\n" + text)
		return encoded
	}
}

func gzipped(text string) string {
	var packed bytes.Buffer
	w, _ := gzip.NewWriterLevel(&packed, gzip.BestSpeed)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return packed.String()
}

func grouped(thousands, mark string) func(string) string {
	return func(number string) string {
		whole, fraction, _ := strings.Cut(number, ".")
		for at := len(whole) - 3; at > strings.Count(whole, "-"); at -= 3 {
			whole = whole[:at] + thousands + whole[at:]
		}
		return strings.TrimSuffix(whole+mark+fraction, mark)
	}
}

func quoted(cell string) string { return `"` + cell + `"` }

func laidOut(layout string, zone *time.Location) func(time.Time) string {
	return func(at time.Time) string { return at.In(zone).Format(layout) }
}

func counted(unit time.Duration) func(time.Time) string {
	return func(at time.Time) string { return fmt.Sprint(at.UnixNano() / int64(unit)) }
}

func savings(zone *time.Location) []saving {
	point, comma := Form{Decimal: cellparse.Point}, Form{Decimal: cellparse.Comma}
	return []saving{
		{name: "clean"},
		{name: "gzip", text: gzipped},
		{name: "byte-order mark", text: prefixing("\ufeff")},
		{name: "UTF-16", separator: "\t", text: encodedIn(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)), settled: point},
		{name: "UTF-16 without a mark", text: encodedIn(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM))},
		{name: "Windows-1252", separator: ";", number: grouped("\u00a0", ","), text: encodedIn(charmap.Windows1252), settled: comma},
		{name: "Mac Roman", separator: ";", number: grouped("\u00a0", ","), text: encodedIn(charmap.Macintosh), form: Form{Encoding: charmap.Macintosh}, settled: comma},
		{name: "decimal commas", separator: ";", number: replacing(".", ","), settled: comma},
		{name: "sep line", separator: ";", text: prefixing("sep=;\r\n"), settled: point},
		{name: "CRLF and empty rows", text: replacing("\n", "\r\n,\r\n\r\n")},
		{name: "CR", text: replacing("\n", "\r")},
		{name: "title", text: prefixing("Logger export; site 4\nInterval,5\n\n")},
		{name: "heading in words", heading: func(name string) string { return " " + strings.ToUpper(strings.ReplaceAll(name, "_", " ")) }},
		{name: "typographic minus", number: replacing("-", "−")},
		{name: "thousands commas", number: func(n string) string { return quoted(grouped(",", ".")(n)) }, settled: point},
		{name: "thousands points", separator: ";", number: grouped(".", ","), settled: comma},
		{name: "thousands apostrophes", number: grouped("’", ".")},
		{name: "JSON Lines", json: true},
		{name: "ISO with an offset", time: laidOut(time.RFC3339, zone)},
		{name: "local time", time: laidOut(time.DateTime, zone), form: Form{Zone: zone}},
		{name: "day first", time: laidOut("02.01.2006 15:04:05", time.UTC), settled: Form{TimeFormat: "dmy"}},
		{name: "month first", time: laidOut("1/2/2006 3:04:05 PM", time.UTC), settled: Form{TimeFormat: "mdy"}},
		{name: "short year", time: laidOut("02/01/06 15:04:05", time.UTC), settled: Form{TimeFormat: "dmy"}},
		{name: "month's name", time: laidOut(time.UnixDate, zone), form: Form{Zone: zone}},
		{name: "seconds", time: counted(time.Second)},
		{name: "milliseconds", time: counted(time.Millisecond)},
		{name: "microseconds", time: counted(time.Microsecond)},
		{name: "nanoseconds", time: counted(time.Nanosecond)},
	}
}

// A clean table is read with the standard library alone.
type clean struct {
	columns []string
	cells   [][]string
	values  []float64
	times   []time.Time
}

func loadClean(t *testing.T, path string) (c clean) {
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	rows, err := csv.NewReader(bytes.NewReader(data)).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	first := 0
	if rows[0][0] == "timestamp" || rows[0][0] == "t_unix" {
		first = 1
	}
	c.columns = rows[0][first:]
	for _, row := range rows[1:] {
		c.cells = append(c.cells, row[first:])
		for _, cell := range row[first:] {
			v, err := strconv.ParseFloat(cell, 64)
			if c.values = append(c.values, v); err != nil {
				t.Fatal(err)
			}
		}
		if at, err := time.Parse(time.DateTime, row[0]); err == nil {
			c.times = append(c.times, at)
		} else if seconds, _ := strconv.ParseInt(row[0], 10, 64); first == 1 {
			c.times = append(c.times, time.Unix(seconds, 0))
		}
	}
	return c
}

func applied(change func(string) string, text string) string {
	if change == nil {
		return text
	}
	return change(text)
}

func (s saving) save(c clean) string {
	if s.separator == "" {
		s.separator = ","
	}
	if s.time == nil {
		s.time = laidOut(time.DateTime, time.UTC)
	}
	var text strings.Builder
	if !s.json {
		text.WriteString(applied(s.heading, strings.Join(append([]string{"time"}, c.columns...), s.separator)) + "\n")
	}
	for i, row := range c.cells {
		cells := []string{""}
		if c.times != nil {
			cells[0] = s.time(c.times[i])
		}
		for j, cell := range row {
			if s.json {
				cell = quoted(c.columns[j]) + ":" + cell
			}
			cells = append(cells, applied(s.number, cell))
		}
		if s.json {
			fmt.Fprintf(&text, `{"time":%q,"reading":{%s}}`+"\n", cells[0], strings.Join(cells[1:], ","))
		} else {
			text.WriteString(strings.Join(cells, s.separator) + "\n")
		}
	}
	return applied(s.text, text.String())
}

func TestRealFilesInEveryFormGiveTheCleanResult(t *testing.T) {
	paths, _ := filepath.Glob(filepath.Join(datasets.Path(t, "data"), "*.csv"))
	zone, err := cellparse.FindZone("America/New_York")
	if err != nil || len(paths) == 0 {
		t.Fatal(paths, err)
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			c := loadClean(t, path)
			for _, s := range savings(zone) {
				if s.time == nil || c.times != nil {
					s.demand(t, c)
				}
			}
		})
	}
}

// demand wants every value and time exactly, if need be after a refusal that names the flag.
func (s saving) demand(t *testing.T, c clean) {
	options := Options{Form: s.form, Width: len(c.columns), Columns: slices.Clone(c.columns)}
	if c.times != nil {
		options.TimeColumns = []string{"time"}
	}
	for i := 0; s.json && i < len(c.columns); i++ {
		options.Columns[i] = "reading." + c.columns[i]
	}
	var values []float64
	var times []time.Time
	collect := func(row *Row) {
		if values = append(values, row.Observations[0].Values...); c.times != nil {
			times = append(times, row.Time)
		}
	}
	text := s.save(c)
	_, err := each(asFile(text), options, collect)
	if err != nil && strings.Contains(err.Error(), "settles which; give --") && s.settled != (Form{}) {
		t.Logf("%s: %v", s.name, err)
		options.Decimal, options.TimeFormat = s.settled.Decimal, s.settled.TimeFormat
		_, err = each(asFile(text), options, collect)
	}
	if err != nil || !slices.Equal(values, c.values) || !slices.EqualFunc(times, c.times, time.Time.Equal) {
		t.Errorf("%s: the result is not the clean file's; the error is %v", s.name, err)
	}
}
