package cluster

import (
	"fmt"
	"strings"
	"testing"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/rpc"
)

func TestAPageOfTemplatesIsWhatEveryNodeHasCounted(t *testing.T) {
	token := func(pattern string) string { return rpc.PageToken([]string{pattern}) }
	page := func(patterns, next string) *monrov1.ListTemplatesResponse {
		page := &monrov1.ListTemplatesResponse{NextPageToken: token(next)}
		for pattern := range strings.FieldsSeq(patterns) {
			page.Templates = append(page.Templates, &monrov1.Template{Pattern: pattern, EstimatorCount: 1})
		}
		return page
	}
	// The first node knows no pages, and the last still has a template that was deleted.
	merged := mergeTemplates(token("b"), []*monrov1.ListTemplatesResponse{page("a b c d e", ""), page("b c d", "e"), page("b bb c", "d")})
	got := ""
	for _, found := range merged.GetTemplates() {
		got += fmt.Sprint(found.GetPattern(), found.GetEstimatorCount(), " ")
	}
	if got != "b3 c3 " || merged.GetNextPageToken() != token("d") {
		t.Errorf("got %v; want b and c with 3 each, and d to come", merged)
	}
}
