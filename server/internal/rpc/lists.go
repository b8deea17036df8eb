package rpc

import (
	"cmp"
	"context"
	"encoding/base64"
	"errors"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"

	monrov1 "github.com/monro/monro/proto/monro/v1"
	"github.com/monro/monro/server/internal/engine/usage"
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
func (s *Service) ListEstimators(ctx context.Context, req *monrov1.ListEstimatorsRequest) (*monrov1.ListEstimatorsResponse, error) {
	items, next, err := list(ctx, s, req, PageSize(req), nil, s.engine.DescribeInto)
	return &monrov1.ListEstimatorsResponse{Estimators: items, NextPageToken: next}, err
}

// ListEstimates returns a page of estimates.
func (s *Service) ListEstimates(ctx context.Context, req *monrov1.ListEstimatesRequest) (*monrov1.ListEstimatesResponse, error) {
	if err := cmp.Or(checkSearch(req.GetSearch()), checkSieve(req)); err != nil {
		return nil, err
	}
	reach := PageSize(req)
	if sifts(req) {
		reach = maxSifted
	}
	items, next, err := list(ctx, s, req, reach, namesWith(req.GetSearch()), func(draft *usage.Draft, name string) (*monrov1.Estimate, error) {
		estimate, err := s.engine.Estimate(draft, name, req.GetMaxComponents())
		if err == nil && !Passes(req, estimate) {
			return nil, errSiftedOut
		}
		return estimate, err
	})
	return &monrov1.ListEstimatesResponse{Estimates: items, NextPageToken: next}, err
}

// ListGroups returns a page of the groups under a prefix.
func (s *Service) ListGroups(ctx context.Context, req *monrov1.ListGroupsRequest) (*monrov1.ListGroupsResponse, error) {
	groups, size, err := s.page(ctx, req, PageSize(req), func(name string) string {
		if slash := strings.IndexByte(name[len(req.GetPrefix()):], '/'); slash >= 0 {
			return name[:len(req.GetPrefix())+slash+1]
		}
		return ""
	})
	return &monrov1.ListGroupsResponse{Groups: groups[:size], NextPageToken: PageToken(groups[size:])}, err
}

func checkSearch(search string) error {
	if len(search) > monrov1.MaxNameBytes || len(strings.Fields(search)) > maxSearchWords {
		return fault.InvalidRequest.Errorf("search is too long; want at most %d words and %d bytes", maxSearchWords, monrov1.MaxNameBytes)
	}
	return nil
}

// namesWith chooses the names that have all the words of a search, in any case.
func namesWith(search string) func(string) string {
	words := strings.Fields(strings.ToLower(search))
	if len(words) == 0 {
		return nil
	}
	return func(name string) string {
		lower := strings.ToLower(name)
		if slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(lower, word) }) {
			return ""
		}
		return name
	}
}

// list makes a page of those among the next reach names for which get has an item.
func list[T proto.Message](ctx context.Context, s *Service, req PageRequest, reach int, choose func(string) string, get getter[T]) (items []T, next string, err error) {
	names, size, err := s.page(ctx, req, reach, choose)
	if err != nil {
		return nil, "", err
	}
	items, _, used, err := fillPage(ctx, usage.NewDraft(ctx), names[:size], PageSize(req), get)
	return items, PageToken(names[used:]), err
}

// page returns the size names of a page, at most limit, and then the first of the next if there is one.
func (s *Service) page(ctx context.Context, req PageRequest, limit int, choose func(string) string) (names []string, size int, err error) {
	from, err := PageStart(req.GetPageToken())
	if err != nil || len(from) > 0 && !strings.HasPrefix(from, req.GetPrefix()) {
		return nil, 0, fault.InvalidRequest.Errorf("page_token is not one that a list with this prefix returned")
	}
	names, err = s.engine.ChooseNames(ctx, req.GetPrefix(), max(from, req.GetPrefix()), limit+1, choose)
	return names, min(limit, len(names)), err
}

// A getter builds the item for a name, if the draft admits it.
type getter[T proto.Message] func(draft *usage.Draft, name string) (T, error)

// insist gets an item, and waits for room if need be.
func insist[T proto.Message](ctx context.Context, draft *usage.Draft, name string, get getter[T]) (item T, _ error) {
	err := draft.Insist(ctx, func() (err error) {
		item, err = get(draft, name)
		return err
	})
	return item, err
}

// fillPage gets as many of the names as fit in one message, up to limit items, and says how many it used.
// It waits for room only for the first, so pages never wait for each other while they hold memory.
func fillPage[T proto.Message](ctx context.Context, draft *usage.Draft, names []string, limit int, get getter[T]) (items []T, missing []string, used int, _ error) {
	for size := 0; used < len(names) && len(items) < limit && size < PageBytes; used++ {
		item, err := get(draft, names[used])
		if errors.Is(err, usage.ErrNoRoom) {
			if len(items) > 0 {
				break
			}
			item, err = insist(ctx, draft, names[used], get)
		}
		switch {
		case err == nil:
			encoded := proto.Size(item)
			draft.Keep(heldBytes(item, encoded))
			items, size = append(items, item), size+encoded
		case fault.ReasonOf(err) == fault.NotFound:
			missing = append(missing, names[used])
		default:
			return nil, nil, 0, err
		}
	}
	return items, missing, used, nil
}

// heldBytes is about what an item takes in memory, together with its encoding.
func heldBytes(item proto.Message, encoded int) int64 {
	const itemBytes, componentBytes, figuresBytes, specCopies = 768, 128, 256, 6
	estimate, ok := item.(*monrov1.Estimate)
	if !ok {
		return int64(itemBytes + specCopies*encoded)
	}
	bytes := itemBytes + encoded + componentBytes*len(estimate.GetComponents())
	for _, c := range estimate.GetComponents() {
		if len(c.GetFigures()) > 0 {
			bytes += figuresBytes
		}
	}
	return int64(bytes)
}

// A PageRequest asks for a page of a list.
type PageRequest interface {
	GetPrefix() string
	GetPageSize() uint32
	GetPageToken() string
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
