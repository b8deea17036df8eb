package estimatortest

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"

	"github.com/monro/monro/estimator"
)

// checkSize: Size never changes, covers all that is ever held with no trial open, and is not far above that.
func checkSize(s subject) error {
	const slack = 1024 // bytes
	size, most := s.build().Size(), 0
	measure := func(r *run) error {
		held := Held(r.Estimator)
		if most = max(most, held); held > size {
			return fmt.Errorf("the size is %d, but it holds %d bytes after %d observations", size, held, r.accepted)
		}
		if r.Size() != size {
			return fmt.Errorf("the size has changed from %d to %d", size, r.Size())
		}
		return nil
	}
	r := s.start()
	for i, next := range s.script(ordinary, longScript) {
		if r.apply(next); next.checkpoint && len(r.open) == 0 {
			if err := measure(r); err != nil {
				return err
			}
		}
		if i == earlySteps { // a restored slice grows by other steps
			if err := s.restart(r); err != nil {
				return err
			}
		}
	}
	for r.ask() { // a backlog must leave nothing behind
	}
	for _, trial := range r.open {
		if err := r.Estimator.(estimator.Experiment).Abandon(trial.ID); err != nil {
			return err
		}
	}
	if err := measure(r); err != nil {
		return err
	}
	if size > 2*most+slack {
		return fmt.Errorf("the size is %d, but it never held more than %d bytes", size, most)
	}
	return nil
}

// Held measures the bytes that an estimator can reach now, slices by their
// capacity. It leaves out text, which may well be constant, and it does not look into maps.
func Held(e estimator.Estimator) (bytes int) {
	w := walk{seen: map[block]bool{}}
	w.visit(reflect.ValueOf(e))
	slices.SortFunc(w.blocks, func(a, b block) int { return cmp.Compare(a.start, b.start) })
	var counted uintptr // blocks overlap where they share memory
	for _, b := range w.blocks {
		if b.end > counted {
			bytes, counted = bytes+int(b.end-max(b.start, counted)), b.end
		}
	}
	return bytes
}

type block struct{ start, end uintptr }

type walk struct {
	blocks []block
	seen   map[block]bool
}

// note records the memory that a pointer or slice refers to, and reports whether it is new.
func (w *walk) note(v reflect.Value, elements int) bool {
	b := block{v.Pointer(), v.Pointer() + uintptr(elements)*v.Type().Elem().Size()}
	if v.IsNil() || w.seen[b] {
		return false
	}
	w.seen[b], w.blocks = true, append(w.blocks, b)
	return true
}

func (w *walk) visit(v reflect.Value) {
	switch v.Kind() {
	case reflect.Interface:
		w.visit(v.Elem())
	case reflect.Pointer:
		if w.note(v, 1) {
			w.visit(v.Elem())
		}
	case reflect.Slice:
		if w.note(v, v.Cap()) {
			w.visitElements(v.Slice(0, v.Cap()))
		}
	case reflect.Array:
		w.visitElements(v)
	case reflect.Struct:
		for i := range v.NumField() {
			w.visit(v.Field(i))
		}
	default:
	}
}

func (w *walk) visitElements(v reflect.Value) {
	if v.Type().Elem().Kind() == reflect.Float64 {
		return
	}
	for i := range v.Len() {
		w.visit(v.Index(i))
	}
}
