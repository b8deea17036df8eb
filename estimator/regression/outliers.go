package regression

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/estimator/internal/leastsquares"
	"github.com/monro/monro/internal/codec"
)

const (
	// Far rows are at odds with the others if they differ by doubtWidths half-widths
	// of a 95% interval, which is three standard errors, and by notableMiss times the noise.
	doubtWidths, notableMiss = 1.5, 6
	// The mean of more than maxPooled rows is judged no more strictly, since no model is exact.
	maxPooled = 16
	// minChance is the least probability that a logistic model is taken at its word for.
	minChance = 1e-3
	// maxOutliersNamed keeps the notice readable.
	maxOutliersNamed = 3
	outlierCure      = "If that is an error code, declare it in the spec's readings.missing (--missing) and create the estimator anew."
)

// A referee stands between the rows and a model, and says what far values do to the fit.
// Distance alone would not do: the far rows of a skewed feature are its most telling ones.
type referee interface {
	// learn takes a row and its number, or 0 if that is unknown. Early is all rows so far, while those are held.
	learn(row []float64, number uint64, early []float64)
	// report adds a notice to the model's estimate.
	report(e *estimator.Estimate)
	size() int
	code(*codec.Codec)
}

// discoversAt spreads the search for early suspects thinly, once the first rows have passed.
func discoversAt(n uint64) bool { return n < firstRows || n%firstRows == 0 }

// relearn gives an empty model the rows that hold no suspect.
func (s *suspects) relearn(m model, rows []float64) {
	for width := len(s.columns); len(rows) > 0; rows = rows[width:] {
		if !s.holdsOne(rows[:width]) {
			m.learn(rows[:width-1], rows[width-1])
		}
	}
}

// miss is how far the mean target of a suspect's rows lies from the others' fit, beyond so
// many half-widths of that, in standard errors of the mean. A logistic model has its own noise.
func (u *suspect) miss(others model, logistic bool, noise, widths float64) float64 {
	last := len(u.mean) - 1
	p, target := others.predict(u.mean[:last]), u.mean[last]
	if u.kept == 0 || p.Value == nil {
		return 0
	}
	lower, upper := *p.Value, *p.Value
	if p.Upper != nil {
		doubt := widths * (*p.Upper - *p.Value)
		lower, upper = lower-doubt, upper+doubt
	}
	if logistic {
		lower, upper = sigmoid(lower), sigmoid(upper)
		nearest := min(max(target, lower), upper)
		noise = math.Sqrt(max(nearest*(1-nearest), minChance))
	}
	outside := max(lower-target, target-upper) - leastsquares.MinNovelty*math.Abs(target)
	if outside <= 0 {
		return 0
	}
	return outside / noise * math.Sqrt(float64(min(u.kept, maxPooled)))
}

// describe is a sentence that names the farthest of the accused, whose features are labelled by the components.
func (s *suspects) describe(accused []*suspect, components []estimator.Component) string {
	slices.SortStableFunc(accused, func(a, b *suspect) int { return cmp.Compare(s.gap(b), s.gap(a)) })
	var clauses []string
	for i, u := range accused {
		if len(clauses) == maxOutliersNamed {
			break
		}
		if i > 0 && !s.codelike(u) {
			continue
		}
		column := "the target"
		if u.column+1 < len(components) {
			column = "the feature " + strconv.Quote(components[u.column+1].Label)
		}
		x := &s.columns[u.column]
		clauses = append(clauses, fmt.Sprintf("%s is %s in %s, and otherwise %s to %s", column, exactly(u.value), u.where(), roughly(-x.low.value), roughly(x.high.value)))
	}
	return "T" + strings.Join(clauses, "; ")[1:] + "."
}

func (u *suspect) where() string {
	switch {
	case u.rows == 1 && u.first > 0:
		return fmt.Sprint("row ", u.first)
	case u.rows == 1:
		return "one row"
	case u.first > 0:
		return fmt.Sprintf("%d rows, first in row %d", u.rows, u.first)
	}
	return fmt.Sprint(u.rows, " rows")
}

// exactly writes a value as it would be declared.
func exactly(v float64) string {
	const maxPlain = 1e15
	if whole(v) && math.Abs(v) < maxPlain {
		return strconv.FormatInt(int64(v), 10)
	}
	return strconv.FormatFloat(v, 'g', -1, 64)
}

func roughly(v float64) string {
	if whole(v) {
		return exactly(v)
	}
	return strconv.FormatFloat(v, 'g', 6, 64)
}
