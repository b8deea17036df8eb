package monro

import (
	"context"
	"errors"
	"iter"

	monrov1 "github.com/monro/monro/proto/monro/v1"
)

// CreateTemplate has the daemon create estimators on demand. The same pattern and
// spec again succeeds, and sets the cap and the expiry; another spec is [ErrSpecConflict].
func (c *Client) CreateTemplate(ctx context.Context, request *monrov1.CreateTemplateRequest) (*monrov1.Template, error) {
	if err := checkName(request.GetPattern()); err != nil {
		return nil, err
	}
	return call(ctx, c, c.service.CreateTemplate, request)
}

// ListTemplates returns those whose patterns begin with prefix, in order of pattern.
func (c *Client) ListTemplates(ctx context.Context, prefix string) (all []*monrov1.Template, _ error) {
	for t, err := range c.templates(ctx, prefix) {
		if err != nil {
			return nil, err
		}
		all = append(all, t)
	}
	return all, nil
}

func (c *Client) templates(ctx context.Context, prefix string) iter.Seq2[*monrov1.Template, error] {
	return paged(func(token string) ([]*monrov1.Template, string, error) {
		page, err := call(ctx, c, c.service.ListTemplates, &monrov1.ListTemplatesRequest{Target: &monrov1.ListTemplatesRequest_Prefix{Prefix: prefix}, PageSize: pageSize, PageToken: token})
		return page.GetTemplates(), page.GetNextPageToken(), err
	})
}

// Describe is [Client.Get] for a name that may not exist yet. If a template would
// create it, the result has that template's spec and width, and no incarnation.
func (c *Client) Describe(ctx context.Context, name string) (*monrov1.Estimator, error) {
	estimator, missing := c.Get(ctx, name)
	if !errors.Is(missing, ErrNotFound) {
		return estimator, missing
	}
	// The count is not needed, and this prefix leaves the daemon the least to count.
	response, err := call(ctx, c, c.service.ListTemplates, &monrov1.ListTemplatesRequest{Target: &monrov1.ListTemplatesRequest_Name{Name: name}, CountPrefix: name})
	if err != nil {
		return nil, err
	} else if len(response.GetTemplates()) == 0 {
		return nil, missing
	}
	t := response.GetTemplates()[0]
	return &monrov1.Estimator{Name: name, Spec: t.GetSpec(), Width: t.GetWidth(), Template: t.GetPattern()}, nil
}

// DeleteTemplate removes a template. Its estimators stay, and no longer expire.
// If the first answer is lost, the retry reports [ErrNotFound].
func (c *Client) DeleteTemplate(ctx context.Context, pattern string) error {
	if err := checkName(pattern); err != nil {
		return err
	}
	_, err := call(ctx, c, c.service.DeleteTemplate, &monrov1.DeleteTemplateRequest{Pattern: pattern})
	return err
}
