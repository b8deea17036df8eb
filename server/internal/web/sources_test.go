package web_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"testing"
)

func TestAFailingSubscriptionHasABanner(t *testing.T) {
	t.Parallel()
	b := openTab(t)
	routes := http.NewServeMux()
	routes.Handle("/", httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: b.HTTPAddress}))
	routes.HandleFunc("/v1/subscriptions", func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, `{"subscriptions": [
			{"broker": "tcp://away:1883", "state": "SUBSCRIPTION_STATE_FAILING", "problem": "it said <b>no</b>"},
			{"broker": "tcp://well:1883", "state": "SUBSCRIPTION_STATE_RECEIVING", "problem": ""}]}`)
	})
	proxy := httptest.NewServer(routes)
	t.Cleanup(proxy.Close)
	b.excuse("net::ERR_") // the proxy closes before the tab
	b.HTTPAddress = proxy.Listener.Addr().String()
	b.visit("")
	b.awaitValue(textOf("#sources p"), "Nothing is coming from tcp://away:1883. It said <b>no</b>")
}
