package upload

import (
	"context"
	"errors"
	"fmt"

	monro "github.com/monro/monro/clients/go"
	"github.com/monro/monro/cmd/monro/internal/tabular/observations"
	"github.com/monro/monro/cmd/monro/internal/tabular/records"
)

// names knows the estimator of each series, having asked the daemon once whether it would take it.
type names struct {
	client *monro.Client
	prefix string
	known  map[string]string
}

// admit makes sure that each observation of a row has an estimator, or a template to create one.
func (n *names) admit(ctx context.Context, row *observations.Row) error {
	for _, observation := range row.Observations {
		if observation.Series == "" || n.known[observation.Series] != "" {
			continue
		}
		name := n.prefix + "/" + observation.Series
		estimator, err := n.client.Describe(ctx, name)
		if width := int(estimator.GetWidth()); err == nil && width != len(observation.Values) {
			err = fmt.Errorf("an observation of %s has width %d, and the input gives it %d", name, width, len(observation.Values))
		}
		if errors.Is(err, context.Canceled) {
			return context.Cause(ctx)
		} else if err != nil {
			return records.AtLine(row.Line, err)
		}
		n.known[observation.Series] = name
	}
	return nil
}

func (n *names) of(series string) string {
	if series == "" {
		return n.prefix
	}
	return n.known[series]
}
