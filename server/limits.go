package server

import (
	"cmp"
	"fmt"
	"time"

	"github.com/monro/monro/server/internal/engine"
	"github.com/monro/monro/server/internal/history"
)

// Limits bound what clients can make a daemon hold. A zero field takes its default.
type Limits struct {
	// Estimators is their greatest number.
	Estimators int
	// Memory is the bytes that estimators may take, each at its full size.
	Memory int64
	// HistoryMemory is the bytes that past estimates, which charts show, may take.
	HistoryMemory int64
	// Writers is how many each shard remembers.
	Writers  int
	Watchers int
	// DiskReserve is the free bytes below which writes are refused.
	DiskReserve int64

	// Connections is how many each port keeps.
	Connections int
	// Streams and other Requests are counted over both ports. Watches may take about three quarters of the streams.
	Streams, Requests int
	// RequestMemory is the bytes that requests may take, from their arrival to their answer, together with replies that are not yet sent.
	RequestMemory int64
	// ClientTimeout is how long a client may take over a handshake, headers, or 64 KiB of a request or a reply.
	ClientTimeout time.Duration
}

// DefaultLimits returns what zero fields stand for. DiskReserve's default depends on the disk.
func DefaultLimits() Limits {
	return Limits{
		Estimators: engine.DefaultMaxEstimators, Memory: engine.DefaultMaxMemory,
		HistoryMemory: history.DefaultBytes, Writers: engine.DefaultMaxWriters, Watchers: engine.DefaultMaxWatchers,
		Connections: 10_000, Streams: 10_000, Requests: 10_000, RequestMemory: 512 << 20, ClientTimeout: 10 * time.Second,
	}
}

// Within fills in the zero fields that bear on memory, so that the daemon fits in so many bytes.
func (l Limits) Within(bytes int64) Limits {
	// What the shares leave is for receipts, the store, buffers and the garbage collector.
	const estimatorShare, requestShare, historyShare, bytesPerClient = 3, 4, 32, 1 << 20
	defaults := DefaultLimits()
	clients := max(1, int(bytes/bytesPerClient))
	l.Memory = cmp.Or(l.Memory, bytes/estimatorShare)
	l.RequestMemory = cmp.Or(l.RequestMemory, min(defaults.RequestMemory, bytes/requestShare))
	l.HistoryMemory = cmp.Or(l.HistoryMemory, min(defaults.HistoryMemory, bytes/historyShare))
	l.Connections = cmp.Or(l.Connections, min(defaults.Connections, clients))
	l.Streams = cmp.Or(l.Streams, min(defaults.Streams, clients))
	l.Requests = cmp.Or(l.Requests, min(defaults.Requests, clients))
	return l
}

// withDefaults fills in what the engine and the store do not.
func (l Limits) withDefaults() Limits {
	defaults := DefaultLimits()
	l.Memory = cmp.Or(l.Memory, defaults.Memory)
	l.Connections = cmp.Or(l.Connections, defaults.Connections)
	l.Streams = cmp.Or(l.Streams, defaults.Streams)
	l.Requests = cmp.Or(l.Requests, defaults.Requests)
	l.RequestMemory = cmp.Or(l.RequestMemory, defaults.RequestMemory)
	l.ClientTimeout = cmp.Or(l.ClientTimeout, defaults.ClientTimeout)
	return l
}

// streamWindow is what a stream may send ahead. A wider window is faster, so it grows as far
// as all streams together stay within a quarter of the process's memory.
func (l Limits) streamWindow() int32 {
	const widest = 1 << 20
	return int32(min(max(l.Memory/4*3/int64(l.Streams), streamWindowBytes), widest))
}

func (l Limits) check() error {
	if min(l.Estimators, l.Writers, l.Watchers, l.Connections, l.Streams, l.Requests) < 0 ||
		min(l.Memory, l.HistoryMemory, l.DiskReserve, l.RequestMemory, int64(l.ClientTimeout)) < 0 {
		return fmt.Errorf("a limit is negative, in %+v; want more than 0, or 0 for the default", l)
	}
	return nil
}

func (l Limits) engine() engine.Limits {
	return engine.Limits{MaxEstimators: l.Estimators, MaxMemory: l.Memory, MaxWriters: l.Writers, MaxWatchers: l.Watchers, HistoryMemory: l.HistoryMemory}
}
