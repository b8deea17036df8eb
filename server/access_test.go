package server_test

import (
	"crypto/tls"
	"encoding/base64"
	"fmt"
	"net/http"
	"os"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	monro "github.com/monro/monro/clients/go"
	"github.com/monro/monro/internal/testing/daemontest"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server"
)

func TestListsWatchesAndExportsShowOnlyThePrefix(t *testing.T) {
	t.Parallel()
	d, _ := startWithTokens(t)
	admin, lab := d.as(tokenOf("admin", "")), d.with("Authorization", "Token "+tokenOf("read", "lab/"))
	admin.json("POST /v1/estimators", `{"name": "kiln/a", "spec": {"mean": {}}}`)
	for _, route := range []string{"/v1/estimators", "/v1/estimates", "/v1/estimates?prefix=l", "/v1/export", "/v1/export?after=a"} {
		_, reply := lab.http("GET "+route, "")
		if !strings.Contains(reply, "lab/a") || strings.Contains(reply, "plant/") || strings.Contains(reply, "kiln/") {
			t.Errorf("%s gave %s", route, reply)
		}
	}
	code, _ := lab.http("GET /v1/estimates?pageToken="+base64.RawURLEncoding.EncodeToString([]byte("plant/")), "")
	expect(t, "the status of a page elsewhere", code, http.StatusBadRequest)

	watch, err := d.rpc.WatchEstimates(withToken(t.Context(), tokenOf("read", "lab/")), &monrov1.WatchEstimatesRequest{})
	must(t, err)
	for count := range uint64(2) {
		news, err := watch.Recv()
		must(t, err)
		expect(t, "estimates", len(news.GetEstimates()), 1)
		expect(t, "name", news.GetEstimates()[0].GetName(), "lab/a")
		expect(t, "count", news.GetEstimates()[0].GetCount(), count)
		admin.json("POST /v1/observe", `{"names": ["plant/a", "lab/a"], "values": [1, 2]}`)
	}
}

func TestEveryMessageOfAStreamIsChecked(t *testing.T) {
	t.Parallel()
	d, _ := startWithTokens(t)
	line := func(name string) string { return `{"names": ["` + name + `"], "values": [1]}` + "\n" }
	_, reply := d.as(tokenOf("write", "lab/")).http("POST /v1/stream-observe", line("lab/a")+line("plant/a")+line("lab/a"))
	expectText(t, reply, `"accepted"`, "PERMISSION_DENIED")
	counts := d.as(tokenOf("read", "")).json("GET /v1/estimates", "")
	expect[any](t, "the count inside", counts.at("estimates", 0, "count"), "1")
	expect[any](t, "the count outside", counts.at("estimates", 1, "count"), "0")
}

func TestRevokingATokenEndsItsStreams(t *testing.T) {
	t.Parallel()
	d, file := startWithTokens(t)
	ctx, batch := withToken(t.Context(), tokenOf("write", "")), &monrov1.ObserveRequest{Names: []string{"lab/a"}, Values: []float64{1}}
	stream, err := d.rpc.StreamObserve(ctx)
	must(t, err)
	must(t, stream.Send(batch))
	_, err = stream.Recv()
	must(t, err)
	watch, err := d.rpc.WatchEstimates(ctx, &monrov1.WatchEstimatesRequest{})
	must(t, err)
	_, err = watch.Recv()
	must(t, err)

	must(t, os.WriteFile(file, []byte("admin "+tokenOf("new", "")), 0o600))
	waitUntil(t, "the new token works", func() bool { return d.verdictByHTTP("GET /v1/estimates", tokenOf("new", ""), "") == "allowed" })
	must(t, stream.Send(batch))
	_, err = stream.Recv()
	expect(t, "the end of the stream", status.Code(err), codes.Unauthenticated)
	d.as(tokenOf("new", "")).json("POST /v1/reset", `{"name": "lab/a"}`)
	_, err = watch.Recv()
	expect(t, "the end of the watch", status.Code(err), codes.Unauthenticated)
}

func TestBothPortsWantClientCertificatesAndTakeUpNewOnes(t *testing.T) {
	t.Parallel()
	old, renewed := daemontest.NewAuthority(t), daemontest.NewAuthority(t)
	access := server.Access{ClientCAFile: old.File}
	access.CertFile, access.KeyFile = old.Issue()
	d := start(t, server.Config{Ephemeral: true, Access: access})
	// reach says which ports answer a client that trusts one authority, and has a certificate from another.
	reach := func(trusted, issuer *daemontest.Authority) string {
		files := monro.TLSFiles{CA: trusted.File}
		if issuer != nil {
			files.Cert, files.Key = issuer.Issue()
		}
		config, err := files.Load()
		must(t, err)
		return fmt.Sprint(d.answersGRPC(config), d.answersHTTPS(config, false), d.answersHTTPS(config, true))
	}
	const all, none = "true true true", "false false false"
	expect(t, "with a certificate", reach(old, old), all)
	expect(t, "with none", reach(old, nil), none)
	expect(t, "with a stranger's", reach(old, renewed), none)

	cert, key := renewed.Issue()
	must(t, os.Rename(cert, access.CertFile))
	must(t, os.Rename(key, access.KeyFile))
	authority, err := os.ReadFile(renewed.File)
	must(t, err)
	must(t, os.WriteFile(access.ClientCAFile, authority, 0o600))
	waitUntil(t, "the new certificates are in force", func() bool { return reach(renewed, renewed) == all })
	expect(t, "with the old authority's", reach(renewed, old), none)
}

func (d *daemon) answersGRPC(config *tls.Config) bool {
	client, err := monro.Connect(d.GRPCAddress(), monro.WithTLS(config))
	must(d.t, err)
	defer client.Close()
	for _, err := range client.List(d.t.Context(), "") {
		return err == nil
	}
	return true
}

func (d *daemon) answersHTTPS(config *tls.Config, http2 bool) bool {
	transport := &http.Transport{TLSClientConfig: config.Clone(), ForceAttemptHTTP2: http2}
	defer transport.CloseIdleConnections()
	response, err := (&http.Client{Transport: transport}).Post("https://"+d.HTTPAddress()+"/v1/release-writer", "application/json", strings.NewReader(`{"writer": "w"}`))
	if err != nil {
		return false
	}
	defer response.Body.Close()
	return response.StatusCode == http.StatusOK && response.ProtoAtLeast(2, 0) == http2
}

func TestHTTPRefusesWhatAForeignPageCouldSend(t *testing.T) {
	t.Parallel()
	d := start(t, server.Config{Ephemeral: true, Access: server.Access{AllowedHosts: []string{"Monro.example"}}})
	d.create("a", `{"mean": {}}`)
	var counted uint64
	for _, c := range []struct {
		header, value string
		status        int
		says          string
	}{
		{"Content-Type", "application/json; charset=utf-8", 200, ""},
		{"Content-Type", "Application/JSON", 200, ""},
		{"Content-Type", "application/x-www-form-urlencoded", 415, "use --json"},
		{"Content-Type", "text/plain; application/json", 415, "use --json"},
		{"Content-Type", "", 415, "use --json"},
		{"Content-Encoding", "br", 415, "want gzip"},
		{"Content-Encoding", "gzip", 400, "gzip: invalid header"},
		{"Origin", "http://" + d.HTTPAddress(), 200, ""},
		{"Origin", "http://elsewhere.example", 403, "another origin"},
		{"Origin", "null", 403, "another origin"},
		{"Sec-Fetch-Site", "same-site", 403, "another origin"},
		{"Host", "localhost:8000", 200, ""},
		{"Host", "[::1]:8000", 200, ""},
		{"Host", "monro.example:443", 200, ""},
		{"Host", "localhost.elsewhere.example", 403, "--allow-host"},
		{"Host", "notlocalhost", 403, "--allow-host"},
	} {
		code, reply := d.with(c.header, c.value).http("POST /v1/observe", `{"names": ["a"], "values": [1]}`)
		expect(t, "the status with "+c.header+": "+c.value, code, c.status)
		expectText(t, reply, c.says)
		if c.status == http.StatusOK {
			counted++
		}
	}
	expect(t, "count", d.estimate("a").GetCount(), counted)
	code, _ := d.with("Host", "elsewhere.example").http("GET /v1/estimates", "")
	expect(t, "the status of a read by a foreign name", code, http.StatusForbidden)
}
