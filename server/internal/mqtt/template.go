package mqtt

import (
	"context"
	"slices"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/mqtt/payload"
	"github.com/monro/monro/server/internal/pattern"
	"github.com/monro/monro/server/internal/rpc"
)

const (
	defaultPattern = payload.Prefix + pattern.Rest
	// defaultCap is about 320 MB of sensors.
	defaultCap = 20_000
)

// createTemplate has new names become sensors, unless a template takes them all already.
func createTemplate(ctx context.Context, api rpc.API) error {
	listed, err := api.ListTemplates(ctx, &monrov1.ListTemplatesRequest{})
	if err != nil || slices.ContainsFunc(listed.GetTemplates(), takesAll) {
		return err
	}
	_, err = api.CreateTemplate(ctx, &monrov1.CreateTemplateRequest{
		Pattern: defaultPattern, Spec: &monrov1.Spec{Kind: &monrov1.Spec_Sensor{Sensor: &monrov1.SensorSpec{}}}, MaxEstimators: defaultCap, Replaceable: true,
	})
	// Somebody has made their own meanwhile, or as many templates as there may be. Any name that they miss is reported.
	if reason := fault.ReasonOf(err); reason == fault.SpecConflict || reason == fault.LimitExceeded {
		return nil
	}
	return err
}

func takesAll(t *monrov1.Template) bool {
	return slices.Contains([]string{defaultPattern, pattern.Rest, pattern.One + "/" + pattern.Rest}, t.GetPattern())
}
