package observations

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"golang.org/x/text/encoding/charmap"

	"github.com/monro/monro/cmd/monro/internal/tabular/cellparse"
	"github.com/monro/monro/cmd/monro/internal/tabular/records"
)

func asFile(text string) io.Reader {
	return io.NewSectionReader(strings.NewReader(text), 0, int64(len(text)))
}

// asPipe hides that text can be read again, and breaks it up at every byte.
func asPipe(text string) io.Reader { return iotest.OneByteReader(strings.NewReader(text)) }

// each checks the input as observe does, and then shows each row to visit.
func each(input io.Reader, options Options, visit func(*Row)) (Notes, error) {
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	reader := NewReader(ctx, input, options)
	for err := reader.Check(func(*Row) error { return nil }); ; {
		var row *Row
		if err == nil {
			row, err = reader.Read()
		}
		if errors.Is(err, io.EOF) {
			return reader.Notes(), nil
		} else if err != nil {
			return reader.Notes(), err
		}
		visit(row)
	}
}

// outcome is what was read, in short, and then any error.
func outcome(input io.Reader, options Options) string {
	var words []string
	notes, err := each(input, options, func(row *Row) {
		for _, o := range row.Observations {
			word := o.Series + fmt.Sprint(o.Values)
			if !row.Time.IsZero() {
				word += row.Time.UTC().Format("@Jan2T15:04")
			}
			words = append(words, word)
		}
	})
	if err != nil {
		words = append(words, "! "+err.Error())
	} else if notes.Missing+notes.Bad > 0 {
		words = append(words, fmt.Sprintf("missing %d bad %d", notes.Missing, notes.Bad))
	}
	return strings.Join(words, " ")
}

func with(options Options, change func(*Options)) Options {
	change(&options)
	return options
}

var (
	bare, pair = Options{Width: 1}, Options{Width: 2}
	value      = Options{Width: 1, Columns: []string{"value"}}
	second     = Options{Width: 1, Columns: []string{"2"}}
	timed      = with(value, func(o *Options) { o.TimeColumns = []string{"time"} })
	skipping   = with(value, func(o *Options) { o.SkipBad = true })
	commas     = with(value, func(o *Options) { o.Decimal = cellparse.Comma })
	wide       = Options{Width: 1, Wide: true, TimeColumns: []string{"time"}}
	long       = with(value, func(o *Options) { o.NameColumn = "sensor" })
	nested     = Options{Width: 1, Columns: []string{"reading.value"}}
)

type example struct {
	options    Options
	text, want string
}

// readable have the same outcome from a file and from a pipe.
var readable = []example{
	{bare, "", ""},
	{bare, "1\n\n-2.5e1\nNA\n", "[1] [-25] missing 1 bad 0"},
	{bare, "Title\n\nlevel\n1\n", "[1]"},
	{bare, "level\n21,5\n", "[21.5]"},
	{bare, ",value\n,1\n", "[1]"},
	{pair, "1 2\n 3\t4\n", "[1 2] [3 4]"},
	{pair, "1,234\n5,\n", "[1 234] missing 1 bad 0"},
	{pair, "Interval,5\n\na,b\n1,2\n", "[1 2]"},
	{with(bare, func(o *Options) { o.Decimal = cellparse.Comma }), "1,234\n1 234,5\n", "[1.234] [1234.5]"},
	{with(pair, func(o *Options) { o.Decimal = cellparse.Comma }), "1,5 2,5\n", "[1.5 2.5]"},
	{second, "lab,1\nlab,2\n", "[1] [2]"},
	{second, "Title\ntime;level\n[s];[m]\n1;1,5\n", "[1.5]"},
	{with(second, func(o *Options) { o.HeadingLine = 1 }), "time,7,2\n0,8,9\n", "[9]"},
	{with(bare, func(o *Options) { o.HeadingLine = 1 }), "0\n0\n1\n", "[0] [1]"},
	{with(wide, func(o *Options) { o.SkipBad = true }), "time,a,b\n2026-03-04,1,off\nsoon,1,2\n1\n", "a[1]@Mar4T00:00 missing 0 bad 5"},
	{long, "sensor,value\na,1\ntotal,2\n", "a[1] total[2]"},
	{value, "Value\nSite,Lab\n\n# time, VALUE \n1,2\n", "[2]"},
	{value, "note,value\n\"a,\"\"b\"\"\n\nc\",1\n5\" pipe,2\n", "[1] [2]"},
	{value, "time,value\n1,1,\n2,2,\n,,\n\ufefftime,value\n3,3\n\x1a", "[1] [2] [3]"},
	{value, "sep=:\ntime:value\n1:2\n", "[2]"},
	{value, "kind,value\ntotal,1\nmean,2\n", "[1] [2]"},
	{value, "t;value\n1;unavailable\n2;\n3;#N/A\n4;−1\n", "[-1] missing 3 bad 0"},
	{value, "t;value\n1;1,234\n2;7\n3;2,5\n", "[1.234] [7] [2.5]"},
	{value, "t;value\n1;1,234\n2;2.5\n", "[1234] [2.5]"},
	{value, "t;value\n1;1.035\n2;1.234.567\n", "[1035] [1.234567e+06]"},
	{value, "t\tvalue\n1\t1.035\n2\t0.125\n", "[1.035] [0.125]"},
	{value, "t,value\n1,1.035\n", "[1.035]"},
	{commas, "t;value\n1;1.035\n", "[1035]"},
	{skipping, "t,value\n1,hot\n2\n3,3\n4,\"4\nTotal,3\n", "[3] missing 0 bad 4"},
	{with(value, func(o *Options) { o.FromLine = 5 }), "t;value\n1;0,5\n2;hot\n3;NA\n4;1,234\n", "[1.234]"},
	{Options{Width: 1, Columns: []string{"temp °c"}}, "t;Temp \xb0C\n1;2\n", "[2]"},
	{timed, "time,value\n03/04/2026,1\n13/04/2026,2\n,3\n", "[1]@Apr3T00:00 [2]@Apr13T00:00 missing 1 bad 0"},
	{timed, "time,value\n03/04/2026,1\n04/13/2026,NA\n", "[1]@Mar4T00:00 missing 1 bad 0"},
	{with(value, func(o *Options) { o.TimeColumns = []string{"day", "clock"} }), "day,clock,value\n31.1.2026,3:04 PM,1\n", "[1]@Jan31T15:04"},
	{wide, "time,a,Flow (l/s)\n2026-03-04,1,\n2026-03-05,2,3\n", "a[1]@Mar4T00:00 a[2]@Mar5T00:00 Flow (l%2Fs)[3]@Mar5T00:00 missing 1 bad 0"},
	{wide, `{"time":1772636645,"a":1}` + "\n" + `{"b":{"c":true},"time":1772636645}`, "a[1]@Mar4T15:04 b.c[1]@Mar4T15:04 missing 1 bad 0"},
	{Options{Width: 1, Wide: true, Columns: []string{"b", "1"}}, "A;B\n1,234;1,234\n0,5;0.5\n", "b[1234] A[1.234] b[0.5] A[0.5]"},
	{long, "sensor,value\na/b,1\nNA,2\n,3\n", "a/b[1] NA[2] missing 1 bad 0"},
	{with(long, func(o *Options) { o.Encoding = charmap.Windows1252 }), "sensor,value\nK\xfcche,1\n", "Küche[1]"},
	{nested, `{"up":1}` + "\n" + `{"Reading":{"value":"2,5"}}` + "\n" + `{"Reading":{"value":1.234}}` + "\n" + `{"Reading":{"value":null}}`, "[2.5] [1.234] missing 2 bad 0"},
	{with(nested, func(o *Options) { o.SkipBad = true }), "online\n" + `{"reading.value":1}` + "\n" + `{"reading`, "[1] missing 0 bad 2"},
	{Options{Width: 2, Columns: []string{"axes.1", "axes.0"}}, `{"axes":[1,2]}`, "[2 1]"},
	{Options{Width: 3, Features: []string{"a", "b"}}, "y,B,a\n1,2,3\n", "[3 2 1]"},
	{Options{Width: 3, Features: []string{"a", "b"}}, "1,2,3\n", "[1 2 3]"},
	{with(value, func(o *Options) { o.Separator = records.Spaces }), "t   value\n 1    2\n", "[2]"},
}

// unreadable give parts of their errors, with * between them.
var unreadable = []example{
	{Options{Width: 1, Columns: []string{"x,y"}}, "x,y\n1,2\n3,4\n", `"x,y"`},
	{value, "t;value\n1;7\n2;1,234\n", `line 3: "1,234" could be 1234 or 1.234*--decimal`},
	{value, "t;value\n1;564\n2;1.035\n", `line 3: "1.035" could be 1.035 or 1035*--decimal`},
	{value, "t\tvalue\n1\t1.035\n", "line 2*--decimal"},
	{skipping, "t;value\n1;1,234\n", "line 2*--decimal"},
	{skipping, "t;value\n1;1,5\n2;2.5\n", `line 3: "2.5" needs a decimal point, and "1,5"`},
	{commas, "t;value\n1;2.5\n", "line 2*--decimal says"},
	{timed, "time,value\n03/04/2026,1\n", "line 2*3 April 2026 or 4 March 2026*--time-format dmy or --time-format mdy"},
	{timed, "time,value\n13/04/26,1\n", "line 2*--time-format dmy or --time-format ymd"},
	{timed, "time,value\n13/04/2026,1\n04/13/2026,1\n", "line 3*different orders"},
	{timed, "time,value\n46085.6,1\n", "line 2*--time-format*excel"},
	{timed, "time,value\n2026030415,1\n", "line 2*--time-format unix or --time-format ymd"},
	{bare, "21,5\n", "line 1*--decimal"},
	{bare, "1\n2,3\n", "line 2*width 2"},
	{bare, "21.5 C\n22\n", "line 1"},
	{bare, "level\n#DIV/0!\n1\n", `line 2: "#DIV/0!" is not a number`},
	{bare, "hot\n", `no numbers, only "hot"`},
	{pair, "x,1\n2,3\n", "line 1*--header-line"},
	{second, "time,1,2\n0,8,9\n", "line 1*--header-line"},
	{second, ",0\n0,1.5\n", "line 1*--header-line"},
	{second, "lab/temp 21.5\n", "--separator"},
	{value, "t,value\n1,1,5\n", "line 2: the row has 3 cells"},
	{value, "t,value,\n1,1,5\n", "line 2: the row has 3 cells"},
	{value, "t,value,note\n1,1,\n1,1,5,\n", "line 3: the row has 4 cells"},
	{value, "t,value\n1,2\nTotal,2\n", `line 3: the row that begins "Total"`},
	{value, "t,value\nlab,hot\n", `line 2: "hot" is not a number`},
	{value, "t,value\n1,\x961\n", "line 2*--encoding"},
	{value, "value,value\n1,2\n", "line 1: more than one column"},
	{value, "Title\nt,valeu\n1,2\n", `line 2: no column is named "value"*"t", "valeu"`},
	{value, "1,2\n", "line 1: there is no heading"},
	{skipping, "t,value\n\"a,1\nb,2\n\"c,3\n", "line 2*quote"},
	{value, "\x1f\x8b\x08\x00\x00\x00\x00", "cut short"},
	{value, "PK\x03\x04", "save it as CSV"},
	{value, "value\n1\n\x00\x00\x00", "line 3: this is not text"},
	{value, "[\n{}\n]", "jq -c"},
	{long, "sensor,value\nK\xfcche,1\n", "line 2*--encoding"},
	{nested, `{"reading":{"valeu":1}}`, `no line has the field "reading.value"*"reading.valeu"`},
	{value, `{"value":1,"value":2}`, "line 1*twice"},
	{bare, `{"a":1,"b":2}`, "choose 1 with --column"},
}

func TestWhatIsSureIsRead(t *testing.T) {
	for _, e := range readable {
		for _, input := range []io.Reader{asFile(e.text), asPipe(e.text)} {
			if got := outcome(input, e.options); got != e.want {
				t.Errorf("%q as %T:\n got %s\nwant %s", e.text, input, got, e.want)
			}
		}
	}
}

func TestWhatIsUnsureIsRefusedWithItsCause(t *testing.T) {
	for _, e := range unreadable {
		file, pipe := outcome(asFile(e.text), e.options), outcome(asPipe(e.text), e.options)
		for part := range strings.SplitSeq(e.want, "*") {
			if !strings.HasPrefix(file, "! ") || !strings.Contains(file, part) || !strings.Contains(pipe, part) {
				t.Errorf("%q:\nfile %s\npipe %s\nwant %s", e.text, file, pipe, part)
			}
		}
	}
}

func TestAFileLooksToItsEndAndAPipeOnlySoFar(t *testing.T) {
	text := "t;value\n1;1,234\n" + strings.Repeat("1;7\n", maxHeldRows) + "1;0,5\n"
	if got := outcome(asFile(text), value); !strings.HasPrefix(got, "[1.234] [7]") {
		t.Errorf("the file gave %.80s", got)
	}
	if got := outcome(strings.NewReader(text), value); !strings.HasPrefix(got, "! line 2") || !strings.Contains(got, "next 10000 rows") {
		t.Errorf("the pipe gave %.200s", got)
	}
	text = "value\n1.234\n1.234,5\n"
	if got := outcome(asFile(text), value); got != "[1234] [1234.5]" {
		t.Errorf("the file gave %s", got)
	}
	if got := outcome(asPipe(text), value); !strings.HasPrefix(got, "[1.234] ! line 3") {
		t.Errorf("the pipe gave %s", got)
	}
}

func TestALineOfASlowPipeComesThroughAtOnce(t *testing.T) {
	for _, e := range []example{
		{bare, "1\n", ""}, {bare, "1.234\r", ""}, {bare, "level\n1\n", ""}, {second, "a,1\n", ""},
		{Options{Form: Form{Separator: records.Spaces}, Width: 1, Columns: []string{"2"}, NameColumn: "1"}, "lab/temp 21.5\n", ""},
		{timed, "Title\ntime;value\n2026-03-04;1,5\n", ""}, {nested, `{"reading":{"value":1.234}}` + "\n", ""}, {bare, "\xff\xfe1\x00\n\x00", ""},
	} {
		ctx, stop := context.WithTimeout(t.Context(), 10*time.Second)
		silence, end := io.Pipe()
		if _, err := NewReader(ctx, io.MultiReader(strings.NewReader(e.text), silence), e.options).Read(); err != nil || ctx.Err() != nil {
			t.Errorf("%q was held back: %v", e.text, err)
		}
		stop()
		_ = end.Close()
	}
}

func TestEachSeriesGoesThroughTheRepeatedHourByItself(t *testing.T) {
	options := with(long, func(o *Options) { o.TimeColumns = []string{"time"} })
	options.Zone, _ = cellparse.FindZone("Europe/Berlin")
	text := "time,sensor,value\n"
	for _, hour := range []string{"01", "02", "02"} {
		text += fmt.Sprintf("2026-10-25 %s:00,a,1\n2026-10-25 %[1]s:00,b,1\n", hour)
	}
	want := "a[1]@Oct24T23:00 b[1]@Oct24T23:00 a[1]@Oct25T00:00 b[1]@Oct25T00:00 a[1]@Oct25T01:00 b[1]@Oct25T01:00"
	if got := outcome(asFile(text), options); got != want {
		t.Errorf("got %s", got)
	}
}

func TestRowsAllocateNothing(t *testing.T) {
	const rows = 20_000
	for _, row := range []string{"2026-03-04T15:04:05.5Z;-1.5\n", "31.01.2026 15:04;\"1.234,5\"\n", "1/31/2026 3:04 PM;NA\n", "1772636645123;7\n"} {
		text := "time;value\n" + strings.Repeat(row, rows)
		if allocations := testing.AllocsPerRun(1, func() {
			if _, err := each(asFile(text), timed, func(*Row) {}); err != nil {
				t.Error(err)
			}
		}); allocations > rows/20 {
			t.Errorf("%d rows like %q took %v allocations", rows, row, allocations)
		}
	}
}

func BenchmarkRead(b *testing.B) {
	const rows = 100_000
	text := "time,value\n" + strings.Repeat("2026-03-04T15:04:05Z,21.5625\n", rows)
	for b.Loop() {
		if _, err := each(asFile(text), timed, func(*Row) {}); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*rows), "ns/row")
}

// FuzzRead demands that a file which passes its check can be read, and that a pipe
// which is read to its end agrees with it.
func FuzzRead(f *testing.F) {
	examples := slices.Concat(readable, unreadable)
	for i, e := range examples {
		f.Add(uint8(i), e.text)
	}
	f.Fuzz(func(t *testing.T, choice uint8, text string) {
		options := examples[int(choice)%len(examples)].options
		rows, last := 0, 0
		_, err := each(asFile(text), options, func(row *Row) {
			if rows++; row.Line <= last || len(row.Observations[0].Values) != options.Width {
				t.Errorf("after line %d came %+v", last, row)
			}
			last = row.Line
		})
		if err != nil && rows > 0 {
			t.Errorf("the check missed this: %v", err)
		}
		if _, pipeErr := each(asPipe(text), options, func(*Row) {}); pipeErr == nil && err == nil {
			if file, pipe := outcome(asFile(text), options), outcome(asPipe(text), options); file != pipe {
				t.Errorf("the file gave %s and the pipe %s", file, pipe)
			}
		}
	})
}
