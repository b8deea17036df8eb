package monro

import (
	"context"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// Observe counts values for one estimator, as so many observations of its width,
// and returns once they are durable. If some are refused the rest still count,
// and the error is a [*RefusedError]. For a stream of observations, use a [Writer].
func (c *Client) Observe(ctx context.Context, name string, values ...float64) error {
	if err := checkName(name); err != nil {
		return err
	}
	names := []string{name}
	response, err := callOnce(ctx, c, c.service.Observe, func(writer string, sequence uint64) *monrov1.ObserveRequest {
		return &monrov1.ObserveRequest{Names: names, Values: values, Writer: writer, Sequence: sequence, Acknowledged: sequence - 1}
	})
	if allRefused, ok := detail[*monrov1.ObserveResponse](err); ok {
		response = allRefused
	}
	if response.GetRefused() == 0 {
		return err
	}
	count := response.GetAccepted() + response.GetRefused()
	batch := &monrov1.ObserveRequest{Names: names, Values: values, Counts: []uint32{count}, Widths: []uint32{uint32(len(values)) / count}}
	refused := &RefusedError{}
	refused.add(response.GetRefused(), response.GetRefusals(), refusalsIn(batch, 0, response.GetRefusals()))
	return refused
}
