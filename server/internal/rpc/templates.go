package rpc

import (
	"cmp"
	"context"
	"strings"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/emptypb"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/template"
	"github.com/monro/monro/server/internal/engine/usage"
	"github.com/monro/monro/server/internal/fault"
	"github.com/monro/monro/server/internal/naming"
)

// CreateTemplate creates a template, or gives one that has the same spec its new cap and expiry.
func (s *Service) CreateTemplate(ctx context.Context, req *monrov1.CreateTemplateRequest) (*monrov1.Template, error) {
	settings := &monrov1.Template{Pattern: req.GetPattern(), Spec: req.GetSpec(), MaxEstimators: req.GetMaxEstimators(), IdleExpiry: req.GetIdleExpiry(), Replaceable: req.GetReplaceable()}
	return s.engine.PutTemplate(ctx, settings, req.GetValidateOnly())
}

// DeleteTemplate removes a template.
func (s *Service) DeleteTemplate(ctx context.Context, req *monrov1.DeleteTemplateRequest) (*emptypb.Empty, error) {
	return &emptypb.Empty{}, s.engine.RemoveTemplate(ctx, req.GetPattern())
}

// ListTemplates returns the templates under a prefix, or the one for a name.
func (s *Service) ListTemplates(ctx context.Context, req *monrov1.ListTemplatesRequest) (*monrov1.ListTemplatesResponse, error) {
	from, err := PageStart(req.GetPageToken())
	_, byName := req.GetTarget().(*monrov1.ListTemplatesRequest_Name)
	if err != nil || from != "" && (byName || !strings.HasPrefix(from, req.GetPrefix())) {
		return nil, fault.InvalidRequest.Errorf("page_token is not one that a list with this prefix returned")
	}
	response := &monrov1.ListTemplatesResponse{}
	var refusal error
	response.Templates, err = s.engine.Templates(ctx, req.GetCountPrefix(), func(set *template.Set) (chosen []*template.Template) {
		if !byName {
			chosen, response.NextPageToken = pageOfTemplates(set, req, from)
		} else if t := set.Match(req.GetName()); t != nil {
			chosen = append(chosen, t)
		}
		var bytes int64
		for _, t := range chosen {
			bytes += heldBytes(t.Settings(), proto.Size(t.Settings()))
		}
		if refusal = usage.RoomOf(ctx).Reserve(ctx, bytes); refusal != nil {
			return nil
		}
		return chosen
	})
	if byName {
		err = cmp.Or(err, naming.Check(req.GetName()))
	}
	return response, cmp.Or(refusal, err)
}

// pageOfTemplates has them all unless the request has a page size: a caller that knows no pages would miss the rest.
func pageOfTemplates(set *template.Set, req *monrov1.ListTemplatesRequest, from string) (page []*template.Template, next string) {
	bytes := 0
	for _, t := range set.All() {
		if t.Pattern() < from || !strings.HasPrefix(t.Pattern(), req.GetPrefix()) {
			continue
		}
		if req.GetPageSize() > 0 && (len(page) == PageSize(req) || bytes >= PageBytes) {
			return page, PageToken([]string{t.Pattern()})
		}
		page, bytes = append(page, t), bytes+proto.Size(t.Settings())
	}
	return page, ""
}
