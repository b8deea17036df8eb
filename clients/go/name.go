package monro

import (
	"context"
	"unicode/utf8"

	"google.golang.org/grpc"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// checkName refuses a name that could not be sent, or would take its whole batch
// down with it. The other rules for names are the daemon's to enforce.
func checkName(name string) error {
	switch {
	case len(name) > monrov1.MaxNameBytes:
		return errorf(ErrInvalidName, "the name %.32q... is %d bytes long; want at most %d", name, len(name), monrov1.MaxNameBytes)
	case !utf8.ValidString(name):
		return errorf(ErrInvalidName, "the name %q is not valid UTF-8", name)
	}
	return nil
}

// callNamed is [call] for a request that names an estimator.
func callNamed[Request interface{ GetName() string }, Response any](
	ctx context.Context, c *Client,
	method func(context.Context, Request, ...grpc.CallOption) (*Response, error), request Request,
) (*Response, error) {
	if err := checkName(request.GetName()); err != nil {
		return nil, err
	}
	return call(ctx, c, method, request)
}
