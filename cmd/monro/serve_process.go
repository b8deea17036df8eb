package main

import (
	"math"
	"os"
	"runtime/debug"

	"github.com/KimMachineGun/automemlimit/memlimit"
	"go.uber.org/zap"

	"github.com/monro/monro/server"
)

const (
	// softShare of the memory is where Go starts to collect garbage harder. The rest is for what Go does not count.
	softShare = 0.75
	// Each port may take one part in fileShare of the open files, so that the store always has some.
	fileShare = 3
)

// fitProcess fills in the limits that were left out, from what this process may use, and sets Go's soft memory limit.
func fitProcess(limits server.Limits, log *zap.Logger) server.Limits {
	memory := addressSpaceLeft()
	for _, measure := range []func() (uint64, error){memlimit.FromCgroup, memlimit.FromSystem} {
		if bytes, err := measure(); err == nil && bytes > 0 {
			memory = min(memory, bytes)
		}
	}
	if os.Getenv("GOMEMLIMIT") != "" {
		memory = min(memory, uint64(debug.SetMemoryLimit(-1)))
	} else if memory < math.MaxInt64 {
		debug.SetMemoryLimit(int64(softShare * float64(memory)))
	}
	fitted := limits
	if memory < math.MaxInt64 {
		fitted = limits.Within(int64(memory))
		if float64(fitted.Memory)+float64(fitted.RequestMemory) > softShare*float64(memory) {
			log.Warn("--max-memory and --max-request-memory allow more than the process can safely hold", zap.Uint64("available", memory))
		}
	}
	if limits.Connections == 0 {
		fitted.Connections = int(min(uint64(fitted.Connections), maxOpenFiles()/fileShare))
	}
	return fitted
}
