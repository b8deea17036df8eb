package kinds

import (
	"strings"
	"testing"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/testing/estimatortest"
	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/fault"
)

func parse(t testing.TB, text string) *monrov1.Spec {
	t.Helper()
	spec := &monrov1.Spec{}
	if err := protojson.Unmarshal([]byte(text), spec); err != nil {
		t.Fatal(err)
	}
	return spec
}

func TestEveryExampleConforms(t *testing.T) {
	for _, example := range Examples() {
		t.Run(strings.Join(strings.Fields(example), ""), func(t *testing.T) {
			t.Parallel()
			spec := parse(t, example)
			estimatortest.Conform(t, func() estimator.Estimator {
				built, _, err := Build(spec)
				if err != nil {
					t.Fatal(err)
				}
				return built
			})
		})
	}
}

func TestExamplesCoverEveryKindAndMethod(t *testing.T) {
	used := map[protoreflect.FullName]bool{}
	for _, example := range Examples() {
		spec := parse(t, example).ProtoReflect()
		kind := spec.WhichOneof(kindField)
		used[kind.FullName()] = true
		for field := range spec.Get(kind).Message().Range {
			used[field.FullName()] = true
		}
	}
	for i := range kindField.Fields().Len() {
		kind := kindField.Fields().Get(i)
		wanted := []protoreflect.FieldDescriptor{kind}
		for j := range kind.Message().Fields().Len() {
			if field := kind.Message().Fields().Get(j); field.ContainingOneof() != nil && !field.ContainingOneof().IsSynthetic() {
				wanted = append(wanted, field)
			}
		}
		for _, field := range wanted {
			if !used[field.FullName()] {
				t.Errorf("no example sets %s", field.FullName())
			}
		}
	}
}

func TestBadSpecsNameTheCause(t *testing.T) {
	for spec, want := range map[string]string{
		`{}`: "the spec names no kind; want one of sensor, mean, tracker, quantile",
		`{"quantile": {"probabilities": [0.5, 95]}}`:                    "quantile.probabilities[1] is 95; want a value between 0 and 1, such as 0.95",
		`{"quantile": {"probabilities": ["NaN"]}}`:                      "quantile.probabilities[0] is NaN",
		`{"tracker": {"step": 2}}`:                                      "tracker.step is 2",
		`{"filter": {"taps": 4000000000, "lms": {"step": 1}}}`:          "filter.taps is",
		`{"mean": {"averaging": {"mode": 9}}}`:                          "mean.averaging.mode is 9",
		`{"mean": {"averaging": {"mode": "MODE_SUFFIX", "share": 0}}}`:  "mean.averaging.share is 0",
		`{"root": {"parameters": [{"name": "x"}], "robbinsMonro": {}}}`: "root.robbins_monro.schedule.gain is not set",
		`{"root": {"robbinsMonro": {"schedule": {"gain": 1}}}}`:         "root.parameters is not set",
	} {
		_, _, err := Build(parse(t, spec))
		if err == nil || fault.ReasonOf(err) != fault.InvalidSpec || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", spec, err, want)
		}
	}
	if _, _, err := Build(nil); fault.ReasonOf(err) != fault.InvalidSpec {
		t.Errorf("no spec: got %v", err)
	}
}

func TestASettingFromANewerClientIsRefused(t *testing.T) {
	spec := parse(t, `{"filter": {"taps": 2, "lms": {"step": 0.1}}}`)
	spec.GetFilter().GetLms().ProtoReflect().SetUnknown(protowire.AppendVarint(protowire.AppendTag(nil, 99, protowire.VarintType), 1))
	if _, _, err := Build(spec); err == nil || !strings.Contains(err.Error(), "field 99 of Lms") {
		t.Fatalf("got %v", err)
	}
	nested := parse(t, `{"root": {"parameters": [{"name": "a"}, {"name": "b"}]}}`)
	nested.GetRoot().GetParameters()[1].ProtoReflect().SetUnknown(spec.GetFilter().GetLms().ProtoReflect().GetUnknown())
	if _, _, err := Build(nested); err == nil || !strings.Contains(err.Error(), "field 99 of Parameter") {
		t.Fatalf("in a list: got %v", err)
	}
}
