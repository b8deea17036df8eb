package server_test

import (
	"fmt"
	"strings"
	"testing"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/monro/monro/server"
)

// unmatched gives each name with its count and pattern.
func (d *daemon) unmatched(query string) string {
	d.t.Helper()
	var all []string
	for _, entry := range d.json("GET /v1/unmatched"+query, "").at("names").([]any) {
		n := object(entry.(map[string]any))
		all = append(all, fmt.Sprintf("%s %s %s", n.at("name"), n.at("count"), n.at("pattern")))
	}
	return strings.Join(all, ", ")
}

func TestUnmatchedNamesOfEveryRouteAreShownUntilTheyMatch(t *testing.T) {
	t.Parallel()
	core, logs := observer.New(zap.WarnLevel)
	d := start(t, server.Config{Ephemeral: true, Logger: zap.New(core)})
	d.template("known/**")
	d.http("POST /v1/observe", `{"names": ["door"], "values": [1, 2, 3]}`)
	d.influx("", "cpu,host=a load=1\ncpu,host=a load=2\nknown v=1")
	for range 2 { // a resend is not dropped again
		d.http("POST /v1/stream-observe", `{"names": ["lab/t", "bad//name", "known/v"], "values": [1, 2, 3], "writer": "w", "sequence": 1}`)
	}
	expect(t, "the sample", d.unmatched(""), "cpu/host=a/load 2 cpu/**, door 3 door, lab/t 1 lab/**")
	expect(t, "a part of it", d.unmatched("?prefix=cpu/host"), "cpu/host=a/load 2 cpu/host=a/**")
	waitUntil(t, "the log has them", func() bool { return logs.FilterMessageSnippet("monro list --unmatched").Len() > 0 })
	expectText(t, fmt.Sprint(logs.All()[0].ContextMap()["examples"]), "door")

	d.template("cpu/**")
	d.create("door", `{"mean": {}}`)
	expect(t, "what is still unmatched", d.unmatched(""), "lab/t 1 lab/**")
}

func TestATokenSeesOnlyItsOwnUnmatchedNames(t *testing.T) {
	t.Parallel()
	d, _ := startWithTokens(t)
	d.as(tokenOf("write", "")).influx("", "lab x=1\nplant x=1")
	expect(t, "the sample", d.as(tokenOf("read", "lab/")).unmatched(""), "lab/x 1 lab/**")
}

// gathersUnmatchedNames has names on every node, and asks each node.
func gathersUnmatchedNames(t *testing.T, f *fleet) {
	var want []string
	for i := range 30 {
		f.next().influx("", fmt.Sprintf("m f%02d=1\nlab f%02[1]d=1", i))
		want = append(want, fmt.Sprintf("m/f%02d 1 m/**", i))
	}
	f.next().template("lab/**")
	for range f.nodes {
		expect(t, "the sample", f.next().unmatched(""), strings.Join(want, ", "))
		expect(t, "a token's part", f.next().as(tokenOf("read", "lab/")).unmatched(""), "")
		expect(t, "the subscriptions", fmt.Sprint(f.next().json("GET /v1/subscriptions", "")), "map[subscriptions:[]]")
	}
}
