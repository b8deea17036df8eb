package readings

import (
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"time"
)

func readAll(text string, options Options) (values []float64, err error) {
	for reader := NewReader(strings.NewReader(text), options); ; {
		row, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return values, nil
		} else if err != nil {
			return nil, err
		}
		values = append(values, row.Values...)
	}
}

var valueColumn = Options{Width: 1, Columns: []string{"value"}}

func TestFormsOfOneTable(t *testing.T) {
	for _, text := range []string{
		"time,value\n1,1.5\n2,-2\n",
		"\ufefftime;Value\r\n1;1.5\r\n\r\n2;NA\r\n3;-2",
		"time\tvalue\r1\t1.5\r\t\r2\t\"-2\"\r",
		"\xff\xfev\x00a\x00l\x00u\x00e\x00\n\x001\x00.\x005\x00\n\x00-\x002\x00",
	} {
		if got, err := readAll(text, valueColumn); err != nil || !slices.Equal(got, []float64{1.5, -2}) {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
}

func TestWhatIsUnsureIsRefusedWithItsLine(t *testing.T) {
	for text, want := range map[string]string{
		"time;value\n1;1,234\n":        "line 2: \"1,234\" has a comma",
		"time,value\n1,1,5\n":          "line 2: the row has 3 cells",
		"time,value\n1,2\nTotal,2\n":   "line 3: the row that begins \"Total\"",
		"value,value\n1,2\n":           "line 1: more than one column",
		"1,2\n":                        "line 1: there is no heading",
		"\x1f\x8b\x08\x00\x00\x00\x00": "line 1: this is not text",
	} {
		if _, err := readAll(text, valueColumn); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%q: got %v; want %s", text, err, want)
		}
	}
}

func TestSpellingsOfOneTime(t *testing.T) {
	want := time.Date(2026, 3, 4, 15, 4, 5, 0, time.UTC)
	for _, cell := range []string{"2026-03-04T15:04:05Z", "2026-03-04 16:04:05+01:00", "2026-03-04 15:04:05", "1772636645", "1772636645000"} {
		if got, _, err := parseTime(cell); err != nil || !got.Equal(want) {
			t.Errorf("%s: got %v, %v", cell, got, err)
		}
	}
}
