package guard

import (
	"context"

	"google.golang.org/grpc"

	"github.com/monro/monro/server/internal/access"
	"github.com/monro/monro/server/internal/fault"
)

// A stream has either one request, or one answer to each of many.
type stream struct {
	grpc.ServerStream
	call         *call
	manyRequests bool
	// opened is the grant that a single request was confined to.
	opened access.Grant
}

func (s *stream) Context() context.Context { return s.call.ctx }

func (s *stream) RecvMsg(request any) (err error) {
	defer s.call.survive(&err) // a pipeline calls this from a goroutine of its own
	if s.manyRequests {
		return s.call.receive(request)
	}
	if s.opened, err = s.call.grant(); err != nil {
		return err
	}
	return s.call.receiveOnly(request)
}

func (s *stream) SendMsg(response any) error {
	defer s.call.account.Answered()
	if s.manyRequests {
		// What was applied is acknowledged, even if the token has been revoked since.
		return s.call.acknowledge(s.ServerStream, response)
	}
	if grant, err := s.call.grant(); err != nil {
		return err
	} else if grant.Prefix != s.opened.Prefix {
		return fault.Unavailable.Errorf("the token's prefix has changed; start again")
	}
	defer s.call.room.BePatient()
	return s.call.send(s.ServerStream, response)
}
