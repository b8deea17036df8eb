//go:build cgo

// Package liquid runs liquid-dsp's normalised LMS equalizer. It loads the library
// at run time, so that the benchmarks build on a machine that lacks it.
package liquid

/*
#cgo LDFLAGS: -ldl
#include <dlfcn.h>

static void *(*create)(float *, unsigned);
static int (*destroy)(void *), (*set_bw)(void *, float), (*push)(void *, float), (*step)(void *, float, float);
static int (*execute)(void *, float *), (*copy_coefficients)(void *, float *);

#define FIND(name) (name = dlsym(library, "eqlms_rrrf_" #name))

static int load(void) {
	void *library = dlopen("libliquid.so", RTLD_NOW);
	return library && FIND(create) && FIND(destroy) && FIND(set_bw) && FIND(push) && FIND(step) &&
		FIND(execute) && FIND(copy_coefficients);
}

static void *equalizer_new(float *weights, unsigned taps, float rate) {
	void *q = create(weights, taps);
	set_bw(q, rate);
	return q;
}

static int equalizer_filter(void *q, float *inputs, float *targets, float *outputs, int n) {
	int taken = 0;
	for (int i = 0; i < n; i++)
		taken += !push(q, inputs[i]) && !execute(q, &outputs[i]) && !step(q, targets[i], outputs[i]);
	return taken;
}

static void equalizer_weights(void *q, float *weights) { copy_coefficients(q, weights); }
static void equalizer_close(void *q) { destroy(q); }
*/
import "C"

import (
	"errors"
	"unsafe"
)

// An Equalizer is an eqlms_rrrf. It must be closed.
type Equalizer struct {
	handle unsafe.Pointer
	taps   int
}

// New returns an equalizer whose weights are zero, or says what the machine lacks.
func New(taps int, step float32) (*Equalizer, error) {
	if C.load() == 0 {
		return nil, errors.New("libliquid.so is absent or too old; Debian has it in libliquid-dev")
	}
	return &Equalizer{C.equalizer_new(first(make([]float32, taps)), C.uint(taps), C.float(step)), taps}, nil
}

// Filter learns from a block in one call to C, and returns how many samples the library took.
func (e *Equalizer) Filter(inputs, targets, outputs []float32) int {
	n := min(len(inputs), len(targets), len(outputs))
	return int(C.equalizer_filter(e.handle, first(inputs), first(targets), first(outputs), C.int(n)))
}

// Weight is that of the input so many samples ago.
func (e *Equalizer) Weight(delay int) float64 {
	weights := make([]float32, e.taps)
	C.equalizer_weights(e.handle, first(weights))
	return float64(weights[delay])
}

// Close frees the equalizer.
func (e *Equalizer) Close() { C.equalizer_close(e.handle) }

func first(values []float32) *C.float { return (*C.float)(unsafe.SliceData(values)) }
