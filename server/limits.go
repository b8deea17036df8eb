package server

import "github.com/monro/monro/server/internal/engine"

// Limits bound what clients can make a daemon hold. A zero field takes its default.
type Limits struct {
	// Estimators is their greatest number.
	Estimators int
	// Memory is the bytes that estimators may take, each at its full size.
	Memory int64
	// Writers is how many each shard remembers.
	Writers  int
	Watchers int
	// DiskReserve is the free bytes below which writes are refused.
	DiskReserve int64
}

func (l Limits) engine() engine.Limits {
	return engine.Limits{MaxEstimators: l.Estimators, MaxMemory: l.Memory, MaxWriters: l.Writers, MaxWatchers: l.Watchers}
}
