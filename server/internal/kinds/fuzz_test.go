package kinds

import (
	"encoding/binary"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/monro/monro/estimator"
	"github.com/monro/monro/internal/testing/estimatortest"
	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// ages are numbers of observations that leave the examples in each of their stages.
var ages = []int{0, 10, 60, 1100}

// Go's mutator seldom makes these.
var (
	extremeFloats = []float64{0, -1, 1e308, -1e308, 1e-320}
	extremeCounts = []uint64{0, 1 << 59, math.MaxUint64}
)

// A sample is a spec, with what is needed to judge a state of it.
type sample struct {
	spec   *monrov1.Spec
	prober *estimatortest.Prober
}

func newSample(t testing.TB, example string) sample {
	spec := parse(t, example)
	mustBuild(t, spec)
	prober, err := estimatortest.NewProber(func() estimator.Estimator {
		built, _, _ := Build(spec) // t may be a testing.F, which a running target must not use
		return built
	})
	if err != nil {
		t.Fatal(err)
	}
	return sample{spec, prober}
}

func (s sample) probe(state []byte) error {
	parameters := slices.Concat(s.spec.GetRoot().GetParameters(), s.spec.GetTuner().GetParameters())
	return s.prober.Probe(state, func(point []float64) bool {
		for i, p := range parameters {
			if point[i] < orDefault(p.Min, math.Inf(-1)) || point[i] > orDefault(p.Max, math.Inf(1)) {
				return false
			}
		}
		return true
	})
}

// FuzzState restores any bytes, into which it may first write an extreme number.
func FuzzState(f *testing.F) {
	var samples []sample
	for i, example := range Examples() {
		s := newSample(f, example)
		samples = append(samples, s)
		for _, age := range ages {
			state, _ := s.prober.Aged(age).AppendBinary(nil)
			f.Add(uint8(i), state, uint16(0), uint8(math.MaxUint8))
		}
	}
	f.Fuzz(func(t *testing.T, which uint8, state []byte, at uint16, extreme uint8) {
		s := samples[int(which)%len(samples)]
		if int(extreme) < len(extremeFloats) && len(state) > 8 {
			state = slices.Clone(state)
			binary.LittleEndian.PutUint64(state[int(at)%(len(state)-7):], math.Float64bits(extremeFloats[extreme]))
		}
		if err := s.probe(state); err != nil {
			t.Fatalf("%v: %v", s.spec, err)
		}
	})
}

func TestExtremeFieldsAreRefusedOrHarmless(t *testing.T) {
	for _, example := range Examples() {
		s := newSample(t, example)
		for _, age := range ages {
			e := s.prober.Aged(age)
			sound, _ := e.AppendBinary(nil)
			eachNumber(reflect.ValueOf(e), "", map[any]bool{}, func(path string, field reflect.Value) {
				for value, state := range overwritten(e, field) {
					if slices.Equal(state, sound) {
						continue
					}
					if err := s.probe(state); err != nil {
						t.Errorf("%s after %d: %s = %v: %v", strings.Join(strings.Fields(example), ""), age, path, value, err)
					}
				}
			})
		}
	}
}

// overwritten returns the states that e saves with each extreme value in one of its fields.
func overwritten(e estimator.Estimator, field reflect.Value) map[any][]byte {
	states := map[any][]byte{}
	save := func(value any) {
		before := field.Interface()
		field.Set(reflect.ValueOf(value).Convert(field.Type()))
		states[value], _ = e.AppendBinary(nil) // the bytes come even with an error
		field.Set(reflect.ValueOf(before))
	}
	if field.CanFloat() {
		for _, v := range extremeFloats {
			save(v)
		}
		return states
	}
	for _, n := range extremeCounts {
		save(n)
	}
	return states
}

// eachNumber visits the floats and counts that v holds, but of a list only the ends.
func eachNumber(v reflect.Value, path string, seen map[any]bool, visit func(string, reflect.Value)) {
	switch v.Kind() {
	case reflect.Float64, reflect.Uint64:
		if v.CanAddr() {
			visit(path, reflect.NewAt(v.Type(), v.Addr().UnsafePointer()).Elem())
		}
	case reflect.Interface:
		eachNumber(v.Elem(), path, seen, visit)
	case reflect.Pointer:
		if !seen[v.Pointer()] {
			seen[v.Pointer()] = true
			eachNumber(v.Elem(), path, seen, visit)
		}
	case reflect.Struct:
		for i := range v.NumField() {
			eachNumber(v.Field(i), path+"."+v.Type().Field(i).Name, seen, visit)
		}
	case reflect.Slice, reflect.Array:
		for i := 0; i < v.Len(); i += max(v.Len()-1, 1) {
			eachNumber(v.Index(i), fmt.Sprintf("%s[%d]", path, i), seen, visit)
		}
	default:
	}
}
