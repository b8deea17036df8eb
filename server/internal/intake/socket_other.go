//go:build !linux

package intake

import "time"

// SetUserTimeout does nothing here, as in gRPC. Pings find a dead client.
func (*Connection) SetUserTimeout(time.Duration) {}
