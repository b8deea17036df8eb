package feed

import (
	"context"
	"errors"
	"io"
	"os"

	"github.com/monro/monro/cmd/monro/internal/readings"
)

// checked reads a regular file through once, so that a mistake on its last line
// does not leave it half counted. It returns the bytes that were checked: a log
// may have grown since. Other input can be read only once, and is returned as it is.
func (j Job) checked(ctx context.Context) (io.Reader, error) {
	file, ok := j.Input.(*os.File)
	if !ok {
		return j.Input, nil
	}
	info, err := file.Stat()
	if err != nil || !info.Mode().IsRegular() {
		return file, err
	}
	start, err := file.Seek(0, io.SeekCurrent)
	if err != nil {
		return nil, err
	}
	rows := readings.NewReader(j.Progress("checking", info.Size()-start, interruptible(ctx, file)), j.Options)
	for err == nil {
		_, err = rows.Read()
	}
	if !errors.Is(err, io.EOF) {
		return nil, err
	}
	end, err := file.Seek(0, io.SeekCurrent)
	if err != nil {
		return nil, err
	}
	return j.Progress("sending", end-start, io.NewSectionReader(file, start, end-start)), nil
}

// interruptible returns a reader that fails once ctx has ended, even while the
// input is a silent pipe or terminal. The read that is left waiting there ends
// with the process.
func interruptible(ctx context.Context, input io.Reader) io.Reader {
	reader, writer := io.Pipe()
	stop := context.AfterFunc(ctx, func() { writer.CloseWithError(context.Cause(ctx)) })
	go func() {
		defer stop()
		_, err := io.Copy(writer, input)
		writer.CloseWithError(err)
	}()
	return reader
}
