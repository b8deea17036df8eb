package intake

import (
	"bytes"
	"context"
	"errors"
	"io"
)

// A Pacer gives a client one time-out for each piece that it sends.
type Pacer struct {
	io.Reader
	// Extend starts the time-out afresh.
	Extend func()
	due    int
}

func (p *Pacer) Read(into []byte) (int, error) {
	if p.due <= 0 {
		p.Extend()
		p.due = PieceBytes
	}
	n, err := p.Reader.Read(into)
	p.due -= n
	return n, err
}

// ReadAll reads a request whose length is not known, and charges for its bytes as they come.
func (a *Account) ReadAll(ctx context.Context, from io.Reader, limit int) ([]byte, error) {
	var pieces [][]byte
	for length := 0; ; {
		// Pieces start small, as most requests are.
		piece := make([]byte, min(max(length, bytes.MinRead), PieceBytes))
		n, err := fill(from, piece)
		if pieces, length = append(pieces, piece[:n]), length+n; length > limit {
			return nil, TooLong(limit)
		}
		if err != nil && !errors.Is(err, io.EOF) {
			return nil, err
		}
		// Joining the pieces makes a second copy.
		if err := a.Charge(ctx, 2*int64(length)); err != nil {
			return nil, err
		}
		if err != nil {
			return bytes.Join(pieces, nil), nil
		}
	}
}

// fill is io.ReadFull, except that it does not confuse a short input with one that was cut off.
func fill(from io.Reader, piece []byte) (filled int, err error) {
	for n := 0; filled < len(piece) && err == nil; filled += n {
		n, err = from.Read(piece[filled:])
	}
	return filled, err
}

// TooLong refuses a request of more than limit bytes.
func TooLong(limit int) error {
	if limit < 1<<20 {
		return TooLarge("the request is larger than %d KiB", limit>>10)
	}
	return TooLarge("the request is larger than %d MiB, uncompressed; send smaller batches", limit>>20)
}
