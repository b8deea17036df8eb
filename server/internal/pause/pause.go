// Package pause waits in a way that a context can end.
package pause

import (
	"context"
	"time"
)

// For reports whether the whole time passed, and ctx is still live.
func For(ctx context.Context, d time.Duration) bool {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-timer.C:
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}
