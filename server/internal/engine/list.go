package engine

import (
	"cmp"
	"context"
	"encoding/base64"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/fault"
)

const (
	defaultPageSize = 100
	maxPageSize     = 1000
	// PageBytes ends a page early, well within the 4 MiB that gRPC clients take by default.
	PageBytes      = 2 << 20
	maxSearchWords = 8
)

// ListEstimators returns a page of estimators.
func (e *Engine) ListEstimators(ctx context.Context, req *monrov1.ListEstimatorsRequest) (*monrov1.ListEstimatorsResponse, error) {
	items, next, err := list(ctx, e, req, everyName, describe)
	return &monrov1.ListEstimatorsResponse{Estimators: items, NextPageToken: next}, err
}

// ListEstimates returns a page of estimates.
func (e *Engine) ListEstimates(ctx context.Context, req *monrov1.ListEstimatesRequest) (*monrov1.ListEstimatesResponse, error) {
	if err := checkSearch(req.GetSearch()); err != nil {
		return nil, err
	}
	items, next, err := list(ctx, e, req, namesWith(req.GetSearch()), func(s *shard, found *entry) *monrov1.Estimate {
		return found.Estimate(s, req.GetMaxComponents())
	})
	return &monrov1.ListEstimatesResponse{Estimates: items, NextPageToken: next}, err
}

// ListGroups returns a page of the groups under a prefix.
func (e *Engine) ListGroups(ctx context.Context, req *monrov1.ListGroupsRequest) (*monrov1.ListGroupsResponse, error) {
	groups, size, err := e.page(ctx, req, func(name string) string {
		if slash := strings.IndexByte(name[len(req.GetPrefix()):], '/'); slash >= 0 {
			return name[:len(req.GetPrefix())+slash+1]
		}
		return ""
	})
	return &monrov1.ListGroupsResponse{Groups: groups[:size], NextPageToken: PageToken(groups[size:])}, err
}

// A selector returns what a name is listed as: itself, a group of it that ends in "/", or nothing.
type selector func(name string) string

func everyName(name string) string { return name }

func checkSearch(search string) error {
	if len(search) > monrov1.MaxNameBytes || len(strings.Fields(search)) > maxSearchWords {
		return fault.InvalidRequest.Errorf("search is too long; want at most %d words and %d bytes", maxSearchWords, monrov1.MaxNameBytes)
	}
	return nil
}

func namesWith(search string) selector {
	words := strings.Fields(strings.ToLower(search))
	if len(words) == 0 {
		return everyName
	}
	return func(name string) string {
		lower := strings.ToLower(name)
		if slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(lower, word) }) {
			return ""
		}
		return name
	}
}

// A PageRequest asks for a page of a list.
type PageRequest interface {
	GetPrefix() string
	GetPageSize() uint32
	GetPageToken() string
}

func list[T proto.Message](ctx context.Context, e *Engine, req PageRequest, choose selector, show func(*shard, *entry) T) (items []T, next string, err error) {
	names, size, err := e.page(ctx, req, choose)
	if err != nil {
		return nil, "", err
	}
	items, _, used, err := viewPage(e, names[:size], show)
	return items, PageToken(names[used:]), err
}

// page returns the size names of a page, and then the first of the next if there is one.
func (e *Engine) page(ctx context.Context, req PageRequest, choose selector) (names []string, size int, err error) {
	from, err := PageStart(req.GetPageToken())
	if err != nil || len(from) > 0 && !strings.HasPrefix(from, req.GetPrefix()) {
		return nil, 0, fault.InvalidRequest.Errorf("page_token is not one that a list with this prefix returned")
	}
	size = PageSize(req)
	names, err = e.firstNames(ctx, req.GetPrefix(), max(from, req.GetPrefix()), size+1, choose)
	return names, min(size, len(names)), err
}

// PageSize is the most entries that a page may have.
func PageSize(req PageRequest) int {
	return int(min(cmp.Or(req.GetPageSize(), defaultPageSize), maxPageSize))
}

// PageStart undoes [PageToken].
func PageStart(token string) (string, error) {
	name, err := base64.RawURLEncoding.DecodeString(token)
	return string(name), err
}

// PageToken is the first name of the next page, so it stays good whatever is created or deleted meanwhile.
func PageToken(rest []string) string {
	if len(rest) == 0 {
		return ""
	}
	return base64.RawURLEncoding.EncodeToString([]byte(rest[0]))
}

// viewPage shows as many of the names as fit in one message, and says how many it used.
func viewPage[T proto.Message](e *Engine, names []string, show func(*shard, *entry) T) (items []T, missing []string, used int, err error) {
	for size := 0; used < min(len(names), maxPageSize) && size < PageBytes; used++ {
		switch item, err := view(e, names[used], show); {
		case err == nil:
			items, size = append(items, item), size+proto.Size(item)
		case fault.ReasonOf(err) == fault.NotFound:
			missing = append(missing, names[used])
		default:
			return nil, nil, 0, err
		}
	}
	return items, missing, used, nil
}

// firstNames returns, in order, up to limit of what is chosen among the names with the prefix, starting at from.
func (e *Engine) firstNames(ctx context.Context, prefix, from string, limit int, choose selector) (names []string, err error) {
	var own, spare []string
	err = e.Shards.eachOf(ctx, func(s *shard) {
		own = own[:0]
		for resume := from; ; {
			start := resume
			s.entries.ascend(prefix, start, func(name string) bool {
				if len(own) == limit || len(names) == limit && name > names[limit-1] {
					return false
				}
				chosen := choose(name)
				if chosen != "" {
					own = append(own, chosen)
				}
				if strings.HasSuffix(chosen, "/") {
					resume = chosen + "\xff" // past the whole group, since no UTF-8 has that byte
				}
				return resume == start
			})
			if resume == start {
				break
			}
		}
		if len(own) > 0 {
			names, spare = mergeNames(spare[:0], names, own, limit), names
		}
	})
	return names, err
}

// mergeNames appends the first of two sorted lists, without repeats.
func mergeNames(merged, a, b []string, limit int) []string {
	for len(merged) < limit && len(b) > 0 {
		less, same := slices.BinarySearch(a, b[0])
		if merged, a = append(merged, a[:less]...), a[less:]; !same {
			merged = append(merged, b[0])
		}
		b = b[1:]
	}
	merged = append(merged, a...)
	return merged[:min(len(merged), limit)]
}
