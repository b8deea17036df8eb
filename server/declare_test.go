package server_test

import (
	"context"
	"fmt"
	"net/http"
	"testing"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server"
)

func TestDeclarationsNeverCostData(t *testing.T) {
	t.Parallel()
	mean, tracker := parseSpec(t, `{"mean": {}}`), parseSpec(t, `{"tracker": {}}`)
	estimator := func(name string, spec *monrov1.Spec) server.Declaration {
		return server.Declaration{Estimator: &monrov1.CreateEstimatorRequest{Name: name, Spec: spec}, Source: "line 7"}
	}
	template := func(spec *monrov1.Spec) server.Declaration {
		return server.Declaration{Template: &monrov1.CreateTemplateRequest{Pattern: "t/*", Spec: spec}}
	}
	config := server.Config{DataDir: t.TempDir(), Declarations: []server.Declaration{estimator("a", mean), template(mean)}}
	d := start(t, config)
	d.json("POST /v1/observe", `{"names": ["a", "t/a"], "values": [1, 2]}`)
	must(t, d.Close())

	for want, changed := range map[string]server.Declaration{
		`line 7: "a" is stored with another spec, {"mean":`: estimator("a", tracker),
		"`monro template delete`":                           template(tracker),
		"line 7: the name":                                  estimator("a//b", mean),
	} {
		_, err := server.Start(context.Background(), server.Config{DataDir: config.DataDir, Declarations: []server.Declaration{estimator("new", mean), changed}})
		expectText(t, fmt.Sprint(err), want)
	}

	for _, reserve := range []int64{0, 1 << 60} { // a full disk does not keep the daemon down
		config.Limits.DiskReserve = reserve
		d = start(t, config)
		expect(t, "the counts", d.estimate("a").GetCount()+d.estimate("t/a").GetCount(), 2)
		code, _ := d.http("GET /v1/estimates/new", "")
		expect(t, "what a refused configuration declared", code, http.StatusNotFound)
		must(t, d.Close())
	}
}
