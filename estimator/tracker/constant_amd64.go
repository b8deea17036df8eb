//go:build !purego

package tracker

import "golang.org/x/sys/cpu"

var hasKernel = cpu.X86.HasAVX && cpu.X86.HasFMA

// smoothKernel is the loop of [constant.observeSettled]. The compiler's own asks for the
// processor's features at each FMA, and its speed varies nearly twofold with where the linker puts it.
//
//go:noescape
func smoothKernel(s *smoothed, values []float64, levelStep, powerStep, biasStep float64)
