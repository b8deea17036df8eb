package web_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/monro/monro/internal/testing/daemontest"
	"github.com/monro/monro/server/internal/kinds"
)

var readout = "Number(" + textOf(".readout b") + ")"

const rowCount = "document.querySelectorAll('.estimates tbody tr').length"

func TestTheListFillsAndAnEstimatorLivesAndDies(t *testing.T) {
	t.Parallel()
	b := openTab(t)
	b.visit("")
	b.awaitText("main pre", "monro create")

	b.call(http.StatusOK, "POST /v1/templates", `{"pattern": "**", "spec": {"mean": {}}}`)
	var lines strings.Builder
	for i := range 60 {
		fmt.Fprintf(&lines, "room,floor=%d t%02d=%d\n", i%2, i, i)
	}
	b.call(http.StatusNoContent, "POST /api/v2/write", "%s", lines.String())
	b.awaitValue(rowCount, "50")
	b.click(".pager a")
	b.awaitValue(rowCount, "10")
	b.click(".chip")
	b.awaitValue(textOf(".chip"), "floor=0/|floor=1/")
	b.do(chromedp.KeyEvent("/"), chromedp.KeyEvent("T37"))
	b.awaitValue(textOf("td.name, td.values b"), "room/floor=1/t37|37")

	b.click("#create")
	b.evaluate(`document.querySelector('#spec').value = '{"mean": {}}'`)
	b.fill("#name", "a//b"+kb.Enter)
	b.excuse("status of 400")
	b.awaitText("dialog [role=alert]", "no part between slashes")
	b.fill("#name", strings.Repeat(kb.Backspace, 2)+"b"+kb.Enter)
	b.awaitText("main pre", "monro observe 'a/b'")

	b.observe("a/b", "1, 2, 3")
	b.awaitText(".summary", "3 observations")
	b.observe("a/b", "94")
	b.awaitText(".summary", "4 observations")
	b.fill(".plot", kb.End)
	b.awaitValue(readout, "25")
	b.fill(".plot", kb.ArrowLeft)
	b.awaitValue(readout, "2")
	b.do(chromedp.MouseEvent("mouseMoved", 120, 300))
	b.awaitValue(readout, "1")

	b.click("#reset")
	b.do(chromedp.KeyEvent(kb.Enter)) // Cancel has the focus
	b.awaitValue("document.querySelector('dialog')", "null")
	b.awaitText(".summary", "4 observations")
	b.click("#reset")
	b.click("dialog [type=submit]")
	b.awaitText(".summary", "0 observations")
	b.excuse("status of 404") // a poll may be on its way
	b.click("#delete")
	b.click("dialog [type=submit]")
	b.awaitValue(rowCount, "50")
	b.call(http.StatusNotFound, "GET /v1/estimates/a/b", "")
}

func TestReadingsAreCreatedAndShown(t *testing.T) {
	t.Parallel()
	b := openTab(t)
	b.visit("")
	b.click("#create")
	b.awaitValue(textOf("#kind"), "sensormeantrackerquantilefilterroottunerregression")
	b.evaluate(`document.querySelector('#spec').value = '{"readings": {"min": 0, "missing": [85]}, "tracker": {}}'`)
	b.fill("#name", "a"+kb.Enter)
	b.awaitText("main pre", `"readings": {"min": 0, "missing": [85]}`)

	b.observe("a", "85, -1")
	b.awaitText(".notice", "-1, below the min of 0")
	b.awaitText(".summary", "warming up")
	b.observe("a", "20")
	b.awaitText("h2", "Level")
	b.awaitText(".tables tr", "invalid2")
}

func TestASensorIsOfferedFirstAndShownInHumanTerms(t *testing.T) {
	t.Parallel()
	b := openTab(t)
	b.visit("")
	b.click("#create")
	b.awaitValue("document.querySelector('#spec').value", `{"sensor": {}}`)
	b.evaluate(`document.querySelector('#spec').value = '{"sensor": {"probabilities": [0.5], "horizons": ["5400s", "86400s"]}}'`)
	b.fill("#name", "a"+kb.Enter)
	b.awaitText("main pre", "monro observe 'a'")

	var values, times []string
	for minute := range 100 {
		values, times = append(values, fmt.Sprint(minute)), append(times, fmt.Sprintf(`"%d000000000"`, 1767225600+60*minute))
	}
	b.call(http.StatusOK, "POST /v1/observe", `{"names": ["a"], "values": [%s], "times": [%s]}`, strings.Join(values, ","), strings.Join(times, ","))
	b.awaitValue(textOf(".chart h2"), "Level|Trend per hour|Next reading|Recent quantile 0.5|Forecast 90 minutes ahead|Forecast 1 day ahead")
	b.awaitText(".legend", "reading")
	b.awaitText(".tables tr", "trend per hour60")
	b.visit("")
	b.awaitText(".components", "trend per hour60")
}

// feed gives an estimator noise, by whichever way it learns, and leaves a trial open.
func (b *tab) feed(name, spec string) {
	var created struct{ Width int }
	b.must(json.Unmarshal([]byte(b.create(name, spec)), &created))
	random := rand.New(rand.NewPCG(1, 2))
	noise := func(n int) string {
		values := make([]string, n*created.Width)
		for i := range values {
			values[i] = fmt.Sprint(random.IntN(2)) // which a logistic target takes too
		}
		return strings.Join(values, ",")
	}
	if !strings.Contains(b.call(http.StatusOK, "GET /v1/estimates/"+name, ""), "openTrials") {
		b.observe(name, noise(300))
		return
	}
	for told := 0; ; told++ {
		var asked struct{ Trials []struct{ ID string } }
		b.must(json.Unmarshal([]byte(b.call(http.StatusOK, "POST /v1/ask", `{"name": %q}`, name)), &asked))
		if told == 12 {
			return
		}
		b.call(http.StatusOK, "POST /v1/tell", `{"name": %q, "results": [{"id": %q, "values": [%s]}]}`, name, asked.Trials[0].ID, noise(1))
	}
}

func TestEveryKindAndMethodDraws(t *testing.T) {
	t.Parallel()
	b := openTab(t)
	headings := map[string][]string{
		"sensor":  {"Level", "Next reading"},
		"tracker": {"Level"}, "quantile": {"Distribution", "Quantile 0."}, "filter": {"Weights", "Learning curve"},
		"regression": {"Coefficients"}, "root": {"Parameter: ", "Results", "Open trials"}, "tuner": {"Parameter: ", "Loss", "Open trials"},
	}
	b.visit("")
	b.do(chromedp.EmulateViewport(360, 740))
	for i, spec := range kinds.Examples() {
		kind := strings.Split(spec, `"`)[1]
		name := fmt.Sprint(kind, i)
		b.feed(name, spec)
		b.evaluate(fmt.Sprintf("location.hash = 'name=%s'", name))
		b.awaitValue(textOf("h1"), name)
		for _, heading := range append(headings[kind], "Estimate") {
			b.awaitText("h2", heading)
		}
		b.awaitValue(`(plots => plots.length > 0 && plots.every(p => p.querySelector('svg svg path[d^=M]') && !/NaN|Infinity|undefined/.test(p.innerHTML)))(
			[...document.querySelectorAll('.plot')])`, "true")
		b.awaitValue("document.documentElement.scrollWidth", "360")
	}
}

func TestMarkupStaysTextAndARestartIsSurvived(t *testing.T) {
	const name, label = `<img src=x onerror=alert(1)>/<b>a&amp;b #?%2F+`, "<i>x</i>"
	t.Parallel()
	b := openTab(t)
	b.create(name, `{"regression": {"features": ["`+label+`"]}}`)
	b.observe(name, "1, 2, 2, 4, 3, 7")
	b.visit("")
	b.awaitValue(textOf("td.name"), name)
	b.awaitText(".components", label)
	b.click("td.name a")
	b.awaitValue(textOf("h1"), name)
	b.awaitText("h2", "Coefficient: "+label)
	b.awaitValue("document.querySelectorAll('main img, main i, h1 b').length", "0")
	b.awaitValue(`(() => { try { document.body.innerHTML = 'x' } catch (e) { return e.name } })()`, "TypeError")
	b.excuse("TrustedHTML")

	b.visit("name=" + url.QueryEscape(name))
	b.awaitText(".summary", "3 observations")
	b.excuse("net::ERR_", "status of 503")
	b.Kill()
	b.awaitText("#problem", "does not answer")
	b.Restart()
	b.observe(name, "4, 8")
	b.awaitText(".summary", "4 observations")
	b.awaitValue(textOf("#connection, #problem"), "Live")
}

func TestThePageAsksForAToken(t *testing.T) {
	const reader, admin = "reader-0123456789abcdef", "admin-0123456789abcdef"
	t.Parallel()
	b := openTab(t, "--tokens", daemontest.File(t, "read "+reader+"\nadmin "+admin))
	b.token = admin
	b.create("a", `{"mean": {}}`)
	b.excuse("status of 401", "status of 403")
	b.visit("name=a")
	b.fill("#token", "x"+kb.Enter)
	b.awaitText("dialog [role=alert]", "does not know this token")
	b.fill("#token", kb.Backspace+reader+kb.Enter)
	b.awaitText(".summary", "0 observations")

	b.click("#delete")
	b.click("dialog [type=submit]")
	b.awaitText("dialog [role=alert]", "role admin")
	b.click("dialog [type=button]")
	b.fill("#token", admin+kb.Enter)
	b.awaitValue("document.querySelectorAll('dialog').length", "1")
	b.click("dialog [type=submit]")
	b.awaitText("h1", "No estimators yet")
}
