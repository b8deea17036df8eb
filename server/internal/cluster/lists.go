package cluster

import (
	"cmp"
	"context"
	"math"
	"slices"

	"google.golang.org/protobuf/proto"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine"
	"github.com/monro/monro/server/internal/rpc"
)

func (r *router) ListEstimators(ctx context.Context, req *monrov1.ListEstimatorsRequest) (*monrov1.ListEstimatorsResponse, error) {
	pages, err := reading(here.ListEstimators, there.ListEstimators).everywhere(ctx, r.node, req)
	items, next := mergePages(req, pages, (*monrov1.ListEstimatorsResponse).GetEstimators, describeNamed)
	return &monrov1.ListEstimatorsResponse{Estimators: items, NextPageToken: next}, err
}

func (r *router) ListEstimates(ctx context.Context, req *monrov1.ListEstimatesRequest) (*monrov1.ListEstimatesResponse, error) {
	pages, err := reading(here.ListEstimates, there.ListEstimates).everywhere(ctx, r.node, req)
	items, next := mergePages(req, pages, (*monrov1.ListEstimatesResponse).GetEstimates, describeNamed)
	// A node of an older release knows neither notices nor statuses, and sends all.
	items = slices.DeleteFunc(items, func(e *monrov1.Estimate) bool { return !rpc.Passes(req, e) })
	return &monrov1.ListEstimatesResponse{Estimates: items, NextPageToken: next}, err
}

func (r *router) ListGroups(ctx context.Context, req *monrov1.ListGroupsRequest) (*monrov1.ListGroupsResponse, error) {
	pages, err := reading(here.ListGroups, there.ListGroups).everywhere(ctx, r.node, req)
	groups, next := mergePages(req, pages, (*monrov1.ListGroupsResponse).GetGroups, func(group string) (string, int) { return group, len(group) })
	return &monrov1.ListGroupsResponse{Groups: groups, NextPageToken: next}, err
}

func describeNamed[Item interface {
	proto.Message
	GetName() string
}](item Item) (name string, bytes int) {
	return item.GetName(), proto.Size(item)
}

// mergePages makes one page of the nodes'. It ends no later than the first of them that has more to come.
func mergePages[Page interface{ GetNextPageToken() string }, Item any](
	req rpc.PageRequest, pages []Page, itemsOf func(Page) []Item, describe func(Item) (name string, bytes int),
) (items []Item, next string) {
	type candidate struct {
		name  string
		bytes int
		// item is nil for the place at which a node's page ends.
		item *Item
	}
	var all []candidate
	for _, page := range pages {
		if start, _ := rpc.PageStart(page.GetNextPageToken()); start != "" { // a node made the token
			all = append(all, candidate{name: start})
		}
	}
	for _, page := range pages {
		for _, item := range itemsOf(page) {
			name, bytes := describe(item)
			all = append(all, candidate{name, bytes, &item})
		}
	}
	slices.SortStableFunc(all, func(a, b candidate) int { return cmp.Compare(a.name, b.name) })
	size := 0
	for _, c := range slices.CompactFunc(all, func(a, b candidate) bool { return a.name == b.name }) {
		if c.item == nil || len(items) == rpc.PageSize(req) || size >= rpc.PageBytes {
			return items, rpc.PageToken([]string{c.name})
		}
		items, size = append(items, *c.item), size+c.bytes
	}
	return items, ""
}

// ListTemplates asks the nodes for pages even if the caller wants none, since a message between nodes has a bound.
func (r *router) ListTemplates(ctx context.Context, req *monrov1.ListTemplatesRequest) (*monrov1.ListTemplatesResponse, error) {
	paged, whole := proto.CloneOf(req), &monrov1.ListTemplatesResponse{}
	paged.PageSize = cmp.Or(req.GetPageSize(), math.MaxUint32)
	for {
		pages, err := reading(here.ListTemplates, there.ListTemplates).everywhere(ctx, r.node, paged)
		if err != nil {
			return nil, err
		}
		page := mergeTemplates(paged.GetPageToken(), pages)
		whole.Templates, whole.NextPageToken = append(whole.Templates, page.GetTemplates()...), page.GetNextPageToken()
		if paged.PageToken = page.GetNextPageToken(); paged.GetPageToken() == "" || req.GetPageSize() > 0 {
			return whole, nil
		}
	}
}

// mergeTemplates adds up the nodes' counts of estimators. Their pages end at different places while
// one has yet to hear of a change, or is of a release without pages; the result is what all of them cover.
func mergeTemplates(token string, pages []*monrov1.ListTemplatesResponse) *monrov1.ListTemplatesResponse {
	from, _ := rpc.PageStart(token) // the nodes have accepted it
	merged, end, counts := &monrov1.ListTemplatesResponse{}, "", map[string]uint32{}
	for _, page := range pages {
		if next, _ := rpc.PageStart(page.GetNextPageToken()); next != "" && (end == "" || next < end) {
			end, merged.NextPageToken = next, page.GetNextPageToken()
		}
		for _, t := range page.GetTemplates() {
			counts[t.GetPattern()] += t.GetEstimatorCount()
		}
	}
	newest := pages[engine.TemplateShard] // groups are in the order of their first shards
	for _, t := range newest.GetTemplates() {
		if t.GetPattern() >= from && (end == "" || t.GetPattern() < end) {
			t.EstimatorCount, merged.Templates = counts[t.GetPattern()], append(merged.Templates, t)
		}
	}
	return merged
}

func (r *router) BatchGetEstimates(ctx context.Context, req *monrov1.BatchGetEstimatesRequest) (*monrov1.BatchGetEstimatesResponse, error) {
	return rpc.JoinBatchGet(req, func(take func(*monrov1.BatchGetEstimatesResponse, []int) error) error {
		return r.node.untilPlaced(ctx, func(v *view) error {
			_, err := each(r.node.groupNames(v, req.GetNames()), func(g group) (any, error) {
				part, err := reading(here.BatchGetEstimates, there.BatchGetEstimates).on(ctx, r.node, v, g.node, &monrov1.BatchGetEstimatesRequest{Names: pick(req.GetNames(), g.members)})
				if err != nil {
					return nil, err
				}
				return nil, take(part, g.members)
			})
			return err
		})
	})
}
