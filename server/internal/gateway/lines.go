package gateway

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"time"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/intake"
)

// A lineReader reads a stream's body, which may rest between lines but not within one.
type lineReader struct {
	Bodies
	ctx     context.Context
	control *http.ResponseController
	account *intake.Account
	body    *bufio.Reader
}

func sendLines[Request any](lines *lineReader, r *http.Request, send func(*Request) error) error {
	lines.setDeadline(time.Time{})
	plain, err := decompress(r)
	if err != nil {
		return lines.lost(1, err)
	}
	lines.body = bufio.NewReader(plain)
	for number := 1; ; number++ {
		line, err := lines.next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return lines.lost(number, err)
		}
		if len(bytes.TrimSpace(line)) == 0 {
			continue
		}
		req := new(Request)
		if err := protojson.Unmarshal(line, any(req).(proto.Message)); err != nil {
			return lines.lost(number, fault.InvalidRequest.Errorf("%s", explain(err.Error())))
		}
		lines.account.Arrived()
		if err := send(req); err != nil {
			return err
		}
	}
}

// next returns a line that has been charged for, or io.EOF.
func (l *lineReader) next() ([]byte, error) {
	l.setDeadline(time.Time{})
	if _, err := l.body.Peek(1); err != nil {
		return nil, err
	}
	var parts [][]byte
	for length, due := 0, 0; ; {
		if length >= due {
			l.setDeadline(time.Now().Add(l.Timeout))
			due += intake.PieceBytes
		}
		part, err := l.body.ReadSlice('\n')
		whole := err == nil || errors.Is(err, io.EOF)
		switch length += len(part); {
		case !whole && !errors.Is(err, bufio.ErrBufferFull):
			return nil, err
		case length > maxBodyBytes:
			return nil, intake.TooLong(maxBodyBytes)
		}
		// Joining the parts makes a second copy.
		if err := l.account.Charge(l.ctx, 2*int64(length)); err != nil {
			return nil, err
		}
		if parts = append(parts, bytes.Clone(part)); whole {
			line := bytes.Join(parts, nil)
			return line, l.account.Charge(l.ctx, intake.TextCost(line))
		}
	}
}

// setDeadline never undoes the deadline by which the handler ends the reading.
func (l *lineReader) setDeadline(deadline time.Time) {
	_ = l.control.SetReadDeadline(deadline)
	if l.ctx.Err() != nil {
		_ = l.control.SetReadDeadline(time.Now())
	}
}

// lost says where a stream broke off.
func (l *lineReader) lost(number int, err error) error {
	cause, _ := errors.AsType[*fault.Error](withoutStatus(l.explain(err)))
	return cause.Reason.Errorf("line %d, and all after it, were not counted: %s", number, cause.Message)
}
