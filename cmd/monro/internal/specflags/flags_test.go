package specflags

import (
	"strings"
	"testing"

	"github.com/spf13/pflag"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

func specOf(t *testing.T, line string) (*monrov1.Spec, error) {
	t.Helper()
	set := pflag.NewFlagSet("create", pflag.ContinueOnError)
	flags := Register(set, Kinds()...)
	if err := set.Parse(strings.Fields(line)); err != nil {
		t.Fatal(err)
	}
	kind, _ := FindKind(set.Arg(0))
	return flags.Spec(kind)
}

func TestFlagsSpellSpecs(t *testing.T) {
	for line, text := range map[string]string{
		"mean":                                   `{"mean": {}}`,
		"sensor --horizons 1h,1d --horizons 1s":  `{"sensor": {"horizons": ["3600s", "86400s", "1s"]}}`,
		"sensor --memory-duration 7d --held":     `{"sensor": {"memoryDuration": "604800s"}, "readings": {"held": true}}`,
		"mean --averaging-mode suffix":           `{"mean": {"averaging": {"mode": "MODE_SUFFIX"}}}`,
		"tracker --half-life-duration 1m30s":     `{"tracker": {"halfLifeDuration": "90s"}}`,
		"quantile --probabilities 0.5,0.9":       `{"quantile": {"probabilities": [0.5, 0.9]}}`,
		"quantile --memory 9 --fixed-memory":     `{"quantile": {"memory": 9, "fixedMemory": true}}`,
		"quantile --memory-duration 5m --held":   `{"quantile": {"memoryDuration": "300s"}, "readings": {"held": true}}`,
		"tracker --min -40 --max 0 --wrap 360":   `{"tracker": {}, "readings": {"min": -40, "max": 0, "wrap": 360}}`,
		"mean --missing -1,85 --missing -127":    `{"mean": {}, "readings": {"missing": [-1, 85, -127]}}`,
		"filter --step 1 --method nlms":          `{"filter": {"nlms": {"step": 1}}}`,
		"root --parameter a,min=0 --parameter b": `{"root": {"parameters": [{"name": "a", "min": 0}, {"name": "b"}]}}`,
	} {
		want := &monrov1.Spec{}
		if err := protojson.Unmarshal([]byte(text), want); err != nil {
			t.Fatal(err)
		}
		if got, err := specOf(t, line); err != nil || !proto.Equal(got, want) {
			t.Errorf("%s: got %v, %v; want %s", line, got, err, text)
		}
	}
}

func TestMistakesAreNamed(t *testing.T) {
	for line, want := range map[string]string{
		"filter --step 1":                "--step needs --method lms",
		"sensor --horizons 1h,60":        `--horizons: "60" is not a time with its unit`,
		"quantile --memory 1d":           "for a time, give --memory-duration 1d",
		"sensor --memory 200":            "give --memory-duration and a time",
		"filter --taps -1":               "not a whole number",
		"filter --taps 1 --taps 2":       "given 2 times",
		"tracker --step 1 --half-life 2": "excludes --step",
		"regression --min 0":             "--min is a flag of sensor, mean, tracker or quantile, not of regression",
		"root --parameter a,low=0":       `"low" is unknown`,
	} {
		if _, err := specOf(t, line); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v; want %q", line, err, want)
		}
	}
}

func TestEveryFlagHasHelp(t *testing.T) {
	for _, kind := range Kinds() {
		for _, s := range kind.settings {
			if s.field != nil && comment(s.field) == "" {
				t.Errorf("%s --%s has no comment; run go generate", kind.Name, s.flag)
			}
		}
	}
}
