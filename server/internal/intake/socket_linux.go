package intake

import (
	"time"

	"golang.org/x/sys/unix"
)

// SetUserTimeout has the system end the connection once data has gone unacknowledged for so long.
func (c *Connection) SetUserTimeout(timeout time.Duration) {
	if raw, err := c.SyscallConn(); err == nil {
		// Should it fail, pings still find a dead client.
		_ = raw.Control(func(socket uintptr) {
			_ = unix.SetsockoptInt(int(socket), unix.IPPROTO_TCP, unix.TCP_USER_TIMEOUT, int(timeout.Milliseconds()))
		})
	}
}
