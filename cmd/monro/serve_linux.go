package main

import (
	"fmt"
	"math"
	"os"
	"syscall"
)

// minMemory keeps the shares of a hopeless cap from being 0, which stands for the defaults.
const minMemory = 16 << 20

// addressSpaceLeft is the memory that RLIMIT_AS leaves. Go has reserved a great deal before it uses any.
func addressSpaceLeft() uint64 {
	limit := resourceLimit(syscall.RLIMIT_AS)
	if limit >= math.MaxInt64 {
		return limit
	}
	var pages uint64
	if statm, err := os.ReadFile("/proc/self/statm"); err == nil {
		_, _ = fmt.Sscan(string(statm), &pages) // without it, the limit itself is the best guess
	}
	// The heap never gives back addresses, and each new thread takes some.
	return max((limit-min(limit, pages*uint64(os.Getpagesize())))/2, minMemory)
}

func maxOpenFiles() uint64 { return resourceLimit(syscall.RLIMIT_NOFILE) }

func resourceLimit(resource int) uint64 {
	var limit syscall.Rlimit
	if syscall.Getrlimit(resource, &limit) != nil {
		return math.MaxUint64
	}
	return limit.Cur
}
