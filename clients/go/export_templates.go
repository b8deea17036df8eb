package monro

import (
	"context"
	"errors"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// hasTemplate is never true of a single name.
func (s Selection) hasTemplate(pattern string) bool {
	return s.Name == "" && strings.HasPrefix(pattern, s.Prefix)
}

func requestFor(t *monrov1.Template) *monrov1.CreateTemplateRequest {
	return &monrov1.CreateTemplateRequest{Pattern: t.GetPattern(), Spec: t.GetSpec(), MaxEstimators: t.GetMaxEstimators(), IdleExpiry: t.GetIdleExpiry(), Replaceable: t.GetReplaceable()}
}

func (x *exporter) writeTemplates(ctx context.Context, which Selection) error {
	if which.Name != "" {
		return nil
	}
	for t, err := range x.client.templates(ctx, which.Prefix) {
		if err == nil {
			err = x.file.write(templateRecord, requestFor(t))
		}
		if err != nil {
			return err
		}
		x.Templates++
	}
	return nil
}

// A templateImport is a template of an export that is to be created.
type templateImport struct {
	*monrov1.CreateTemplateRequest
	// displaces says that one with another spec has its pattern.
	displaces bool
}

// planTemplates drops the templates that need no writing, and has the daemon try the rest.
func (im *importer) planTemplates(ctx context.Context) error {
	if len(im.templates) == 0 {
		return nil
	}
	existing, err := im.client.ListTemplates(ctx, im.options.Prefix)
	if err != nil {
		return err
	}
	var wanted []templateImport
	growth := &monrov1.Growth{}
	for _, t := range im.templates {
		if at := slices.IndexFunc(existing, func(old *monrov1.Template) bool { return old.GetPattern() == t.GetPattern() }); at >= 0 {
			switch old := existing[at]; {
			case t.GetReplaceable(), proto.Equal(requestFor(old), t.CreateTemplateRequest):
				continue
			case old.GetReplaceable():
			case im.options.OnConflict == monrov1.OnConflict_ON_CONFLICT_SKIP:
				continue
			case im.options.OnConflict != monrov1.OnConflict_ON_CONFLICT_OVERWRITE:
				return errorf(ErrNameTaken, "the template %q exists already, with other settings", t.GetPattern())
			default:
				t.displaces = !proto.Equal(old.GetSpec(), t.GetSpec())
			}
		} else {
			growth.Templates++
		}
		trial := proto.CloneOf(t.CreateTemplateRequest)
		trial.ValidateOnly = true
		// The daemon checks a spec before it looks for a conflict.
		if _, err := im.client.CreateTemplate(ctx, trial); err != nil && (!t.displaces || !errors.Is(err, ErrSpecConflict)) {
			return err
		}
		wanted = append(wanted, t)
	}
	im.templates, im.planned.Templates = wanted, len(wanted)
	// Each fits alone. Only the daemon knows whether all do, since a token may hide others' templates.
	_, err = im.send(ctx, &monrov1.ImportEstimatorsRequest{ValidateOnly: true, Growth: growth}, &im.planned)
	return err
}

// writeTemplates comes after the estimators, so that no template creates a name ahead of its import.
func (im *importer) writeTemplates(ctx context.Context) error {
	for _, t := range im.templates {
		if t.displaces {
			if err := im.client.DeleteTemplate(ctx, t.GetPattern()); err != nil && !errors.Is(err, ErrNotFound) {
				return err
			}
		}
		if _, err := im.client.CreateTemplate(ctx, t.CreateTemplateRequest); err != nil {
			return err
		}
		im.done.Templates++
	}
	return nil
}
