package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/pflag"

	"github.com/monro/monro/cmd/monro/internal/render"
	"github.com/monro/monro/cmd/monro/internal/tabular/cellparse"
	"github.com/monro/monro/cmd/monro/internal/tabular/observations"
	"github.com/monro/monro/cmd/monro/internal/tabular/records"
)

// longFileBytes is the size from which a file gets a progress bar.
const longFileBytes = 4 << 20

var (
	separatorNames = map[string]records.Separator{
		"comma": ',', "semicolon": ';', "tab": '\t', `\t`: '\t', "space": records.Spaces, "none": records.None,
	}
	markNames = map[string]cellparse.Mark{"point": cellparse.Point, ".": cellparse.Point, "comma": cellparse.Comma, ",": cellparse.Comma}
)

// formFlags adds the flags of every command that reads a table. They say what the table itself cannot.
func formFlags(flags *pflag.FlagSet, form *observations.Form) {
	flags.Func("decimal", "the `MARK` before decimals: point or comma (default: as each column shows)", func(text string) error {
		if form.Decimal = markNames[text]; form.Decimal == 0 {
			return errors.New("want point or comma")
		}
		return nil
	})
	flags.Func("separator", "the `CHARACTER` between cells, or tab, space or none (default: as the heading shows)", func(text string) error {
		if form.Separator = separatorNames[text]; len(text) == 1 && text != `"` {
			form.Separator = records.Separator(text[0])
		} else if form.Separator == 0 {
			return errors.New("want one ASCII character, or comma, semicolon, tab, space or none")
		}
		return nil
	})
	flags.Func("encoding", "the `NAME` of a code page, such as windows-1252 (default: Unicode)", func(text string) (err error) {
		form.Encoding, err = records.FindEncoding(text)
		return err
	})
	flags.Func("header-line", "the heading is on line `N`; 0 if there is none (default: look for it)", func(text string) (err error) {
		if form.HeadingLine, err = strconv.Atoi(text); err != nil || form.HeadingLine < 0 {
			return errors.New("want a line's number, or 0")
		} else if form.HeadingLine == 0 {
			form.HeadingLine = observations.NoHeading
		}
		return nil
	})
}

func timeFlags(flags *pflag.FlagSet, options *observations.Options) {
	flags.StringArrayVar(&options.TimeColumns, "time-column", nil, "the `COLUMN` of times; twice if the date and the clock are apart")
	flags.Func("time-format", "the `FORMAT` of times that do not show it: dmy, mdy, ymd, unix, unix-ms, unix-us, unix-ns or excel", func(text string) error {
		if options.TimeFormat = cellparse.TimeFormat(text); !slices.Contains(cellparse.TimeFormats, options.TimeFormat) {
			return fmt.Errorf("want one of %v", cellparse.TimeFormats)
		}
		return nil
	})
	flags.Func("timezone", "the `ZONE` of times without one: Europe/Berlin, +01:00 or Local (default: UTC)", func(text string) (err error) {
		options.Zone, err = cellparse.FindZone(text)
		return err
	})
}

// A tableInput is a table that a command takes row by row, from --file or standard input.
type tableInput struct {
	observations.Options
	path string
}

func (t *tableInput) addFlags(flags *pflag.FlagSet, columnUsage string) {
	flags.StringVarP(&t.path, "file", "f", "", "read this `FILE` instead of standard input")
	flags.StringArrayVarP(&t.Columns, "column", "c", nil, columnUsage)
	flags.BoolVar(&t.SkipBad, "skip-bad", false, "skip and count rows that cannot be read, instead of failing")
	flags.IntVar(&t.FromLine, "from-line", 0, "pass over the rows above line `N`, to go on after an interruption")
	formFlags(flags, &t.Form)
}

// open returns the input, and has its progress and warnings shown.
func (t *tableInput) open(c *connection) (input io.Reader, done func(), err error) {
	t.Progress, t.Warn = c.progressBar, func(message string) { fmt.Fprintln(c.stderr, render.Text(message)) }
	if t.path == "" || t.path == "-" {
		if isTerminal(c.stdin) {
			t.Warn("Type one row per line, and Ctrl-D to finish. To read a file, use --file.")
		}
		return c.stdin, func() {}, nil
	}
	file, err := os.Open(t.path)
	if err != nil {
		return nil, nil, fmt.Errorf("--file: %w", err)
	}
	return file, func() { _ = file.Close() }, nil
}

func (c *connection) progressBar(pass string, size int64, file io.Reader) io.Reader {
	if _, _, ok := render.Terminal(c.stderr); !ok || size < longFileBytes {
		return file
	}
	bar := progressbar.NewOptions64(size,
		progressbar.OptionSetWriter(c.stderr), progressbar.OptionSetDescription(pass), progressbar.OptionShowBytes(true),
		progressbar.OptionSetWidth(30), progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish())
	return new(progressbar.NewReader(file, bar))
}

// describeNotes has a clause for each thing that the reader left out or decided. A skip loses one item: a row or a cell.
func describeNotes(notes observations.Notes, item string) (clauses []string) {
	if notes.Missing > 0 {
		clauses = append(clauses, fmt.Sprintf("skipped %s with no value", render.Counted(notes.Missing, item)))
	}
	if notes.UnitsLine > 0 {
		clauses = append(clauses, fmt.Sprintf("took line %d for units", notes.UnitsLine))
	}
	if notes.Zoneless {
		clauses = append(clauses, "took times without a zone as UTC")
	}
	if notes.Repeated > 0 {
		clauses = append(clauses, fmt.Sprintf("placed %s in an hour that came twice by the order of the rows", render.Counted(notes.Repeated, "time")))
	}
	if notes.Bad > 0 {
		clauses = append(clauses, fmt.Sprintf("skipped %s (the first on %v)", render.Counted(notes.Bad, "bad "+item), notes.FirstBad))
	}
	return clauses
}

// rowAdvice names the flags that would get past a row that cannot be read.
func rowAdvice(err error) (sentences []string) {
	bad, ok := errors.AsType[observations.BadRow](err)
	if ok {
		sentences = append(sentences, "--skip-bad skips such rows, and counts them.")
	}
	if bad.First {
		sentences = append(sentences, "If the heading is further down, give --header-line.")
	}
	return sentences
}

// withAdvice adds sentences to an error. Without any, the usual advice on it stands.
func withAdvice(err error, sentences []string) error {
	if len(sentences) == 0 {
		return err
	}
	return advise(err, "%s", strings.Join(sentences, " "))
}
