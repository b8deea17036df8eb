package engine

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/emptypb"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/commit"
	"github.com/monro/monro/server/internal/engine/instance"
	"github.com/monro/monro/server/internal/engine/record"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/naming"
	"github.com/monro/monro/server/internal/pattern"
)

const (
	// TemplateShard is the shard whose records hold the templates.
	TemplateShard   = 0
	maxTemplates    = 1000
	leastIdleExpiry = time.Second
)

// A template never changes once made.
type template struct {
	*monrov1.Template
	// observed says that its estimators learn by observing, and bytes is what one costs.
	observed bool
	bytes    int64
}

// A templateSet is replaced whole, so that ingest reads it without a lock.
type templateSet struct {
	byPattern map[string]*template
	tree      pattern.Tree[template]
}

func newTemplateSet(byPattern map[string]*template) *templateSet {
	set := &templateSet{byPattern: maps.Clone(byPattern)}
	for text, t := range byPattern {
		set.tree.Put(text, t)
	}
	return set
}

// templateFor returns the template that would create a name, or nil.
func (e *Engine) templateFor(name string) *template {
	if t := e.templates.Load().tree.Match(name); t != nil && naming.Check(name) == nil {
		return t
	}
	return nil
}

func newTemplate(build instance.Builder, settings *monrov1.Template) (*template, error) {
	if err := pattern.Check(settings.GetPattern()); err != nil {
		return nil, err
	}
	if expiry := settings.GetIdleExpiry(); expiry != nil && expiry.AsDuration() < leastIdleExpiry {
		return nil, fault.InvalidRequest.Errorf("idle_expiry is %v; want at least %v, or none", expiry.AsDuration(), leastIdleExpiry)
	}
	sample, err := build.New(settings.GetPattern(), settings.GetSpec())
	if err != nil {
		return nil, err
	}
	described := sample.Describe()
	settings.Spec, settings.Width, settings.Warnings = described.GetSpec(), described.GetWidth(), described.GetWarnings()
	return &template{settings, sample.Observes(), sample.Size()}, nil
}

func (e *Engine) describeTemplate(t *template) *monrov1.Template {
	described := proto.CloneOf(t.Template)
	described.EstimatorCount = uint32(e.madeBy(t.GetPattern()).Load())
	return described
}

// writeTemplates is write for the shard that holds the templates.
func (e *Engine) writeTemplates(ctx context.Context, visit func(*shard) error) error {
	if err := e.admit(ctx); err != nil {
		return err
	}
	var pending commit.Pending
	err := e.shards[TemplateShard].Load().locked(func(s *shard) error {
		defer pending.Follow(s.commits)
		return visit(s)
	})
	return cmp.Or(pending.Wait(ctx), err)
}

func (s *shard) templateChanged(text string) {
	s.engine.templates.Store(newTemplateSet(s.templates))
	s.backlog.SaveTemplate(text)
}

// CreateTemplate creates a template, or gives one that has the same spec its new cap and expiry.
func (e *Engine) CreateTemplate(ctx context.Context, req *monrov1.CreateTemplateRequest) (*monrov1.Template, error) {
	t, err := newTemplate(e.config.Build, &monrov1.Template{Pattern: req.GetPattern(), Spec: req.GetSpec(), MaxEstimators: req.GetMaxEstimators(), IdleExpiry: req.GetIdleExpiry()})
	if err != nil {
		return nil, err
	}
	err = e.writeTemplates(ctx, func(s *shard) error {
		switch old := s.templates[t.GetPattern()]; {
		case old != nil && !proto.Equal(old.GetSpec(), t.GetSpec()):
			return fault.SpecConflict.Errorf("the template %q exists with another spec; delete it first, which leaves its estimators as they are", t.GetPattern())
		case old == nil && len(s.templates) >= maxTemplates:
			return fault.LimitExceeded.Errorf("the daemon has %d templates, which is its limit; use wildcards, or delete some", maxTemplates)
		case !req.GetValidateOnly():
			s.templates[t.GetPattern()] = t
			s.templateChanged(t.GetPattern())
		}
		return nil
	})
	return e.describeTemplate(t), err
}

// DeleteTemplate removes a template. Its estimators stay, and no longer expire.
func (e *Engine) DeleteTemplate(ctx context.Context, req *monrov1.DeleteTemplateRequest) (*emptypb.Empty, error) {
	return &emptypb.Empty{}, e.writeTemplates(ctx, func(s *shard) error {
		if s.templates[req.GetPattern()] == nil {
			return fault.NotFound.Errorf("no template has the pattern %q", naming.Clip(req.GetPattern()))
		}
		delete(s.templates, req.GetPattern())
		s.templateChanged(req.GetPattern())
		return nil
	})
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
		if t := e.templateFor(req.GetName()); t != nil {
			response.Templates = append(response.Templates, e.describeTemplate(t))
		}
		return response, naming.Check(req.GetName())
	}
	all := e.templates.Load().byPattern
	for _, text := range slices.Sorted(maps.Keys(all)) {
		if strings.HasPrefix(text, req.GetPrefix()) {
			response.Templates = append(response.Templates, e.describeTemplate(all[text]))
		}
	}
	return response, nil
}

// instantiate creates an estimator from a template.
func (s *shard) instantiate(name string, t *template) (*entry, error) {
	e := s.engine
	// Shards take turns, so that the cap is exact.
	e.instantiating.Lock()
	defer e.instantiating.Unlock()
	if s.atCap(t) {
		return nil, fault.LimitExceeded.Errorf("the template %q has its %d estimators, so %q was not created; raise its cap, or delete some", t.GetPattern(), t.GetMaxEstimators(), name)
	}
	if err := e.meter.CheckEstimator(t.bytes); err != nil {
		return nil, err
	}
	fresh, err := e.newEntry(strings.Clone(name), t.GetSpec())
	if err == nil {
		s.create(fresh, t.GetPattern())
	}
	return fresh, err
}

// instantiateFor creates a missing estimator, if its template is one that the call suits.
func (s *shard) instantiateFor(name string, suits func(*template) bool) error {
	if s.entries.get(name) != nil {
		return nil
	}
	t := s.engine.templateFor(name)
	if t == nil {
		return nil
	} else if !suits(t) {
		return fault.WrongKind.Errorf("%q would come from the template %q, whose kind or width does not suit this call", name, t.GetPattern())
	}
	_, err := s.instantiate(name, t)
	return err
}

func parseTemplate(build instance.Builder, value []byte) (t *template, err error) {
	err = record.ParseTemplate(value, func(settings *monrov1.Template) (err error) {
		t, err = newTemplate(build, settings)
		return err
	})
	return t, err
}
