package configfile_test

import (
	"fmt"
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	"github.com/monro/monro/cmd/monro/internal/configfile"
	"github.com/monro/monro/internal/testing/daemontest"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

func TestEntriesMeanWhatTheirJSONDoes(t *testing.T) {
	declared, err := configfile.Read(daemontest.File(t, `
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
	if err != nil || len(declared) != 3 {
		t.Fatal(declared, err)
	}
	want := &monrov1.CreateTemplateRequest{}
	if err := protojson.Unmarshal([]byte(`{"pattern": "a/*", "idleExpiry": "3600s", "maxEstimators": 5,
		"spec": {"tuner": {"parameters": [{"name": "1", "start": 0.001, "min": 0}], "maxMove": 0.02}}}`), want); err != nil {
		t.Fatal(err)
	}
	if !proto.Equal(declared[0].Template, want) || !proto.Equal(declared[1].Estimator.GetSpec(), want.GetSpec()) || declared[2].Estimator.GetSpec().GetMean() == nil {
		t.Errorf("got %v", declared)
	}
}

func TestMistakesAreGivenWithTheirLine(t *testing.T) {
	const entry = "estimators:\n- name: a\n  spec:\n"
	for text, want := range map[string]string{
		"# mine\ntemplate: []":                             `:2: "template" is unknown; want templates or estimators`,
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
