package engine

import (
	"cmp"
	"context"
	"strings"

	"google.golang.org/protobuf/types/known/emptypb"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/commit"
	"github.com/monro/monro/server/internal/engine/template"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/naming"
)

// TemplateShard is the shard whose records hold the templates.
const TemplateShard = 0

// CreateTemplate creates a template, or gives one that has the same spec its new cap and expiry.
func (e *Engine) CreateTemplate(ctx context.Context, req *monrov1.CreateTemplateRequest) (*monrov1.Template, error) {
	t, err := template.New(e.config.Build, &monrov1.Template{Pattern: req.GetPattern(), Spec: req.GetSpec(), MaxEstimators: req.GetMaxEstimators(), IdleExpiry: req.GetIdleExpiry()})
	if err != nil {
		return nil, err
	}
	err = e.editTemplates(ctx, t.Pattern(), req.GetValidateOnly(), func(set *template.Set) (*template.Set, error) { return set.With(t) })
	return e.templates.Describe(t), err
}

// DeleteTemplate removes a template. Its estimators stay, and no longer expire.
func (e *Engine) DeleteTemplate(ctx context.Context, req *monrov1.DeleteTemplateRequest) (*emptypb.Empty, error) {
	return &emptypb.Empty{}, e.editTemplates(ctx, req.GetPattern(), false, func(set *template.Set) (*template.Set, error) { return set.Without(req.GetPattern()) })
}

// ListTemplates returns the templates under a prefix, or the one for a name.
func (e *Engine) ListTemplates(ctx context.Context, req *monrov1.ListTemplatesRequest) (*monrov1.ListTemplatesResponse, error) {
	// A node that does not serve the call's shards may have old templates, and would miss estimators.
	if e.config.Cluster != nil {
		if err := e.eachShardOf(ctx, func(*shard) {}); err != nil {
			return nil, err
		}
	}
	response := &monrov1.ListTemplatesResponse{}
	if _, one := req.GetTarget().(*monrov1.ListTemplatesRequest_Name); one {
		if t := e.templates.Current().Match(req.GetName()); t != nil {
			response.Templates = append(response.Templates, e.templates.Describe(t))
		}
		return response, naming.Check(req.GetName())
	}
	for _, t := range e.templates.Current().All() {
		if strings.HasPrefix(t.Pattern(), req.GetPrefix()) {
			response.Templates = append(response.Templates, e.templates.Describe(t))
		}
	}
	return response, nil
}

// instantiateFor creates a missing estimator, if its template is one that the call suits.
func (s *shard) instantiateFor(name string, suits func(*template.Template) bool) error {
	if s.entries.get(name) != nil {
		return nil
	}
	t := s.engine.templates.Current().Match(name)
	if t == nil {
		return nil
	} else if !suits(t) {
		return fault.WrongKind.Errorf("%q would come from the template %q, whose kind or width does not suit this call", name, t.Pattern())
	}
	return s.tally.WithinCap(t, name, func() error {
		if err := s.engine.meter.CheckEstimator(t.Size()); err != nil {
			return err
		}
		fresh, err := s.engine.newEntry(strings.Clone(name), t.Settings().GetSpec())
		if err == nil {
			s.create(fresh, t.Pattern())
		}
		return err
	})
}

// editTemplates changes the template with one pattern, on the shard that holds them all.
func (e *Engine) editTemplates(ctx context.Context, text string, dryRun bool, edit func(*template.Set) (*template.Set, error)) error {
	if err := e.admit(ctx); err != nil {
		return err
	}
	var pending commit.Pending
	err := e.shards[TemplateShard].Load().locked(func(s *shard) error {
		defer pending.Follow(s.commits)
		edited, err := edit(s.templates)
		if err == nil && !dryRun {
			s.templates = edited
			e.templates.Publish(edited)
			s.backlog.SaveTemplate(text)
		}
		return err
	})
	return cmp.Or(pending.Wait(ctx), err)
}
