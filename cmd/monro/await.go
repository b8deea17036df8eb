package main

import (
	"context"
	"net"
	"net/netip"
	"time"
)

// A daemon that was started just before a command has startGrace to take its port, which is tried every startPoll.
const startGrace, startPoll = time.Second, 10 * time.Millisecond

// awaitDaemon lets a command follow "monro serve &" at once, as in a script or a paste.
// It reports nothing: the command's first call says why a daemon cannot be reached.
func awaitDaemon(ctx context.Context, address string) {
	host, _, _ := net.SplitHostPort(address) // a list of addresses has no host
	if ip, _ := netip.ParseAddr(host); !ip.IsLoopback() && host != "localhost" {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, startGrace)
	defer cancel()
	for ; ctx.Err() == nil; time.Sleep(startPoll) {
		if conn, err := new(net.Dialer).DialContext(ctx, "tcp", address); err == nil {
			_ = conn.Close() // nothing was sent
			return
		}
	}
}
