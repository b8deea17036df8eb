package configfile_test

import (
	"fmt"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	"github.com/monro/monro/cmd/monro/internal/configfile"
	"github.com/monro/monro/internal/testing/daemontest"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server"
)

func TestEntriesMeanWhatTheirJSONDoes(t *testing.T) {
	contents, err := configfile.Read(daemontest.File(t, `
templates:
  - pattern: a/*
    spec: &shared
      tuner:
        parameters: [{name: 1, start: 1e-3, min: 0}]
        maxMove: 0.02
    idle_expiry: 1h
    max-estimators: 5
estimators:
  - {name: b, spec: *shared}
  - name: c
    spec:
      mean:
`))
	if err != nil || len(contents.Declarations) != 3 {
		t.Fatal(contents, err)
	}
	declared := contents.Declarations
	want := &monrov1.CreateTemplateRequest{}
	if err := protojson.Unmarshal([]byte(`{"pattern": "a/*", "idleExpiry": "3600s", "maxEstimators": 5,
		"spec": {"tuner": {"parameters": [{"name": "1", "start": 0.001, "min": 0}], "maxMove": 0.02}}}`), want); err != nil {
		t.Fatal(err)
	}
	if !proto.Equal(declared[0].Template, want) || !proto.Equal(declared[1].Estimator.GetSpec(), want.GetSpec()) || declared[2].Estimator.GetSpec().GetMean() == nil {
		t.Errorf("got %v", declared)
	}
}

func TestSubscriptionsHaveTheFlagsOfServe(t *testing.T) {
	path := daemontest.File(t, `
mqtt:
  - broker: tls://a
    topics: ["tele/#", stat/+/POWER]
    passwordFile: secret
    ca: /etc/ca.pem
    version: 5
    time-field: Time
    no_default_excludes: true
---
mqtt: {broker: b}
`)
	want := []server.Subscription{{
		Broker: "tls://a", Topics: []string{"tele/#", "stat/+/POWER"}, PasswordFile: filepath.Join(filepath.Dir(path), "secret"), CAFile: "/etc/ca.pem",
		Version: "5", TimeFields: []string{"Time"}, NoDefaultExcludes: true, Source: path + ":3",
	}, {Broker: "b", Source: path + ":11"}}
	if contents, err := configfile.Read(path); err != nil || !reflect.DeepEqual(contents.Subscriptions, want) {
		t.Errorf("got %+v, %v", contents, err)
	}
}

func TestMistakesAreGivenWithTheirLine(t *testing.T) {
	const entry = "estimators:\n- name: a\n  spec:\n"
	for text, want := range map[string]string{
		"# mine\ntemplate: []":                             `:2: "template" is unknown; want templates, estimators or mqtt`,
		"mqtt:\n- topics: [a]":                             `:2: the subscription has no broker`,
		"mqtt:\n- broker: b\n  pasword: x":                 `:3: "pasword" is unknown; want one of broker, ca,`,
		"mqtt:\n- broker: b\n  topics: #":                  `:3: topics wants a value; put one that has "#" or "*" in quotes`,
		"mqtt:\n- topic: a\n  topics: [b]":                 `:3: "topics" is given twice`,
		"mqtt:\n- no_default_excludes: maybe":              `:2: no_default_excludes is "maybe"; want true or false`,
		"estimators:\n  name: a":                           `:1: estimators wants a list`,
		"estimators:\n- name: a\n- name: a":                `:3: "a" is declared on line 2 too`,
		"estimators:\n- validate_only: true":               `:2: "validate_only" is unknown`,
		"estimators:\n- name:":                             `:2: name wants one value`,
		"templates:\n- idle_expiry: 60":                    `:2: idle_expiry: "60" is not a time with its unit`,
		"templates:\n- pattern: **":                        `is not valid YAML`,
		"estimators: []\n---\nestimator: []":               `:3: "estimator" is unknown`,
		entry + "    quantile:\n      probabilites: [0.5]": `:5: "probabilites" is unknown; want probabilities`,
		entry + "    quantile: {probabilities: [a]}":       `:4: probabilities: "a" is not a number`,
		entry + "    mean: {}\n    tracker: {}":            `:5: "tracker" comes after "mean"`,
		entry + "    mean":                                 `:4: want "key: value"`,
	} {
		if _, err := configfile.Read(daemontest.File(t, text)); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%q gave %v; want %s", text, err, want)
		}
	}
}
