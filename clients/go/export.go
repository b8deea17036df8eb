package monro

import (
	"context"
	"errors"
	"io"
	"maps"
	"strings"
	"time"
	"unicode/utf8"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// A Selection is one name, or the names that begin with a prefix. The zero value is everything.
type Selection struct{ Name, Prefix string }

func (s Selection) check() error {
	switch {
	case s.Name != "" && s.Prefix != "":
		return errorf(ErrInvalidRequest, "there is both a name and a prefix; want at most one of them")
	case !utf8.ValidString(s.Prefix):
		return errorf(ErrInvalidRequest, "the prefix %q is not valid UTF-8", s.Prefix)
	}
	return checkName(s.Name)
}

func (s Selection) has(name string) bool {
	return strings.HasPrefix(name, s.Prefix) && (s.Name == "" || name == s.Name)
}

// Exported says what an export holds.
type Exported struct {
	Estimators, Templates int
	// Omitted has, by name, the faults that kept the daemon from saving some estimators.
	Omitted map[string]string
}

// Export writes templates and estimators to w, for [Client.Import]. Each is
// as it was at one moment during the call; they are not all of the same moment.
// After a lost connection it goes on where it was.
//
// If some had to be omitted, the error is [ErrQuarantined], and w holds a good
// export of the rest. What any other error leaves in w, Import refuses.
func (c *Client) Export(ctx context.Context, w io.Writer, which Selection) (Exported, error) {
	if err := which.check(); err != nil {
		return Exported{}, err
	}
	x := exporter{client: c, file: newExportWriter(w), request: &monrov1.ExportEstimatorsRequest{}, Exported: Exported{Omitted: map[string]string{}}}
	if x.request.Target = (&monrov1.ExportEstimatorsRequest_Prefix{Prefix: which.Prefix}); which.Name != "" {
		x.request.Target = &monrov1.ExportEstimatorsRequest_Name{Name: which.Name}
	}
	ctx, cancel := c.bind(ctx)
	defer cancel(nil)
	err := x.writeTemplates(ctx, which)
	if err == nil {
		err = x.run(ctx)
	}
	if err == nil && len(x.Omitted) > 0 {
		err = errorf(ErrQuarantined, "the export lacks %d of the estimators, which a fault in the daemon keeps from being saved", len(x.Omitted))
	}
	return x.Exported, err
}

// An exporter makes one file out of successive streams.
type exporter struct {
	Exported
	client  *Client
	file    *exportWriter
	request *monrov1.ExportEstimatorsRequest
	// lostAt is when the present outage began, or zero.
	lostAt time.Time
}

func (x *exporter) run(ctx context.Context) error {
	for pause := (pauser{}); ; pause.wait(ctx) {
		err := x.follow(ctx)
		failure, ok := errors.AsType[*Error](err)
		switch {
		case err == nil:
			return x.file.finish()
		case x.client.over(ctx):
			return context.Cause(ctx)
		case !ok || !retryable(failure):
			return err
		case !x.client.reached.Load():
			return x.client.unreachable(failure)
		case x.lostAt.IsZero():
			x.lostAt = time.Now()
		case age(x.lostAt) >= x.client.retryLimit:
			return x.client.stopped(errRetryLimit, failure)
		}
	}
}

// follow writes what one stream sends.
func (x *exporter) follow(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stream, err := x.client.service.ExportEstimators(ctx, x.request)
	if err != nil {
		return fromStatus(err)
	}
	x.client.reached.Store(true)
	for {
		response, err := stream.Recv()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return fromStatus(err)
		}
		maps.Copy(x.Omitted, response.GetOmitted())
		for _, snapshot := range response.GetSnapshots() {
			if err := x.file.write(estimatorRecord, snapshot); err != nil {
				return err
			}
			delete(x.Omitted, snapshot.GetName()) // an earlier stream may have lacked it
			x.request.After, x.lostAt = snapshot.GetName(), time.Time{}
			x.Estimators++
		}
	}
}
