// Package interruptible lets Ctrl-C end a wait for input.
package interruptible

import (
	"context"
	"io"
)

// Reader returns a reader that fails once ctx has ended, even while the input is
// a silent pipe or terminal. The read that is left waiting there ends with the
// process. Input that can seek never waits, and is returned as it is.
func Reader(ctx context.Context, input io.Reader) io.Reader {
	if file, ok := input.(io.Seeker); ok {
		if _, err := file.Seek(0, io.SeekCurrent); err == nil {
			return input
		}
	}
	reader, writer := io.Pipe()
	stop := context.AfterFunc(ctx, func() { writer.CloseWithError(context.Cause(ctx)) })
	go func() {
		defer stop()
		_, err := io.Copy(writer, input)
		writer.CloseWithError(err)
	}()
	return reader
}
