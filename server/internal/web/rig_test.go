package web_test

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/monro/monro/internal/testing/daemontest"
	"github.com/monro/monro/internal/testing/prerequisite"
)

func TestMain(m *testing.M) { daemontest.Main(m) }

// A tab is a headless browser on the page of a real daemon. Anything in its console fails the test.
type tab struct {
	*daemontest.Daemon
	t     testing.TB
	ctx   context.Context
	token string

	// excuses are parts of the console's messages that the test means to cause.
	excuses []string
}

func openTab(t testing.TB, flags ...string) *tab {
	if testing.Short() {
		t.Skip("a browser is slow to start")
	}
	browser, err := exec.LookPath("chromium")
	if err != nil {
		prerequisite.Missing(t, "browser", err)
	}
	b := &tab{Daemon: daemontest.Start(t, flags...), t: t}
	// The sandbox cannot start as root. No name but loopback resolves, so the page can need no network.
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(browser), chromedp.NoSandbox, chromedp.WindowSize(1280, 900),
		chromedp.WSURLReadTimeout(daemontest.Patience), chromedp.Flag("no-proxy-server", true), chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	ctx, stop := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(stop)
	b.ctx, stop = chromedp.NewContext(ctx)
	messages, logged := chromedp.Console(b.ctx), make(chan []string)
	go func() {
		var all []string
		for message, err := range messages {
			if err == nil && message.Type != "debug" {
				all = append(all, message.String())
			}
		}
		logged <- all
	}()
	t.Cleanup(func() {
		stop()
		for _, message := range <-logged {
			if !slices.ContainsFunc(b.excuses, func(excuse string) bool { return strings.Contains(message, excuse) }) {
				t.Error("in the console:", message)
			}
		}
	})
	return b
}

func (b *tab) excuse(parts ...string) { b.excuses = append(b.excuses, parts...) }

func (b *tab) must(err error) {
	b.t.Helper()
	if err != nil {
		b.t.Fatal(err)
	}
}

func run[T any](b *tab, action chromedp.Action[T]) T {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, daemontest.Patience)
	defer cancel()
	result, err := chromedp.Run(ctx, action)
	b.must(err)
	return result
}

func (b *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	run(b, chromedp.Steps(steps...))
}

func (b *tab) visit(hash string) {
	b.t.Helper()
	b.do(chromedp.Navigate("about:blank"), chromedp.Navigate("http://"+b.HTTPAddress+"/#"+hash))
}

func (b *tab) click(selector string) {
	b.t.Helper()
	b.do(chromedp.Click(chromedp.CSS(selector)))
}

func (b *tab) fill(selector, keys string) {
	b.t.Helper()
	b.do(chromedp.SendKeys(chromedp.CSS(selector), keys))
}

func (b *tab) evaluate(expression string) string {
	b.t.Helper()
	return run(b, chromedp.Evaluate[string]("String("+expression+")"))
}

func (b *tab) await(expression string, holds func(string) bool) {
	b.t.Helper()
	for began := time.Now(); !holds(b.evaluate(expression)); time.Sleep(25 * time.Millisecond) {
		if time.Since(began) > daemontest.Patience {
			b.t.Fatalf("%s is still %q", expression, b.evaluate(expression))
		}
	}
}

func (b *tab) awaitValue(expression, want string) {
	b.t.Helper()
	b.await(expression, func(got string) bool { return got == want })
}

func textOf(selector string) string {
	return fmt.Sprintf("[...document.querySelectorAll(%q)].filter(e => e.checkVisibility()).map(e => e.textContent).join('|')", selector)
}

func (b *tab) awaitText(selector, part string) {
	b.t.Helper()
	b.await(textOf(selector), func(got string) bool { return strings.Contains(got, part) })
}

// call makes a request of the API, such as "POST /v1/reset", which must get this status.
func (b *tab) call(want int, route, body string, args ...any) string {
	b.t.Helper()
	method, path, _ := strings.Cut(route, " ")
	request, err := http.NewRequest(method, "http://"+b.HTTPAddress+path, strings.NewReader(fmt.Sprintf(body, args...)))
	b.must(err)
	request.Header = http.Header{"Content-Type": {"application/json"}, "Authorization": {"Bearer " + b.token}}
	request.Close = true // the daemon may be restarted
	response, err := http.DefaultClient.Do(request)
	b.must(err)
	defer response.Body.Close()
	reply, err := io.ReadAll(response.Body)
	if b.must(err); response.StatusCode != want {
		b.t.Fatalf("%s: %s %s", route, response.Status, reply)
	}
	return string(reply)
}

func (b *tab) create(name, spec string) string {
	b.t.Helper()
	return b.call(http.StatusOK, "POST /v1/estimators", `{"name": %q, "spec": %s}`, name, spec)
}

func (b *tab) observe(name, values string) {
	b.t.Helper()
	b.call(http.StatusOK, "POST /v1/observe", `{"names": [%q], "values": [%s]}`, name, values)
}
